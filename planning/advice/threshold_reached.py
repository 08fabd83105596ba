from planning.review import Advice
from planning.thresholds.watch import KIND

# Approval is the decision to replace the unit. No record changes until its removal is logged.
advice = Advice(KIND, "Threshold reached", lambda recommendation, actor: None)
