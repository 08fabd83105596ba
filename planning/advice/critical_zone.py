from planning.policies.service import train
from planning.review import Advice

advice = Advice("critical-zone", "Critical zone", train, amendable=True, is_policy=True, without_value="Another policy")
