from planning.policies.service import train
from planning.review import Advice

advice = Advice("hazard-limit", "Hazard limit", train, is_policy=True)
