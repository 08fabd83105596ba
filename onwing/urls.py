"""Routes are gathered from each feature's `pages` and `api` modules."""

from django.urls import URLPattern, URLResolver, include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from fleet.common.discovery import feature_modules
from onwing import health, overview

APPS = ("fleet", "analytics", "planning", "onwing")

handler400 = "fleet.api.errors.bad_request"
handler404 = "fleet.api.errors.not_found"
handler500 = "onwing.health.server_error"

router = SimpleRouter()
for app in APPS:
    for module in feature_modules(app, "api", drop_in="api"):
        for prefix, viewset in getattr(module, "routes", {}).items():
            router.register(prefix, viewset, basename=prefix)

api = [
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
    *router.urls,
]

urlpatterns: list[URLPattern | URLResolver] = [
    path("", overview.overview, name="overview"),
    path("healthz", health.healthz, name="healthz"),
    path("api/v1/", include((api, "api"))),
]
for app in APPS:
    for module in feature_modules(app, "pages", drop_in="pages"):
        urlpatterns += getattr(module, "urlpatterns", [])
