"""When each installed unit will next come off."""
