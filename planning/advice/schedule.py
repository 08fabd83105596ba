from planning.review import Advice
from planning.schedules import ONE_UNIT

# The approval is all that it takes: planning.schedules reads the dated actions from the recommendation.
advice = Advice(ONE_UNIT, "Repair schedule", lambda recommendation, actor: None)
