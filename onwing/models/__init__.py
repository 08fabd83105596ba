from onwing.models.mail import Letter, Subscription
from onwing.models.receipts import Receipt
from onwing.models.sign_on import Identity

__all__ = ["Identity", "Letter", "Receipt", "Subscription"]
