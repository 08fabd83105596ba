"""Single sign-on by OpenID Connect. The provider says who somebody is, and their groups give their role."""
