"""Settings come from the environment; docs/operations.md lists them."""

import os
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fleet.common.version import __version__
from onwing import environment as env
from onwing.secret import stored_secret_key
from onwing.sign_on import provider

PACKAGE = Path(__file__).resolve().parent
# A wheel carries templates and static files inside the package; a checkout keeps them at the top.
ASSETS = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent

DEMO = env.flag("ONWING_DEMO")
DATA_DIR = Path(env.setting("ONWING_DATA_DIR", "~/.onwing")).expanduser().resolve() / ("demo" if DEMO else "")
with suppress(OSError):  # analysing a file needs no data folder
    DATA_DIR.mkdir(parents=True, exist_ok=True, mode=0o700)
SECRET_KEY = env.setting("ONWING_SECRET_KEY", "") or stored_secret_key(DATA_DIR)
DEBUG = env.flag("ONWING_DEBUG")
ALLOWED_HOSTS = env.setting("ONWING_HOSTS", "localhost,127.0.0.1,[::1]").replace(",", " ").split()
TIME_ZONE = env.time_zone("ONWING_TIME_ZONE")
CURRENCY = env.setting("ONWING_CURRENCY", "USD")
SECOND_PERSON_APPROVES = env.flag("ONWING_SECOND_PERSON_APPROVES")
LANGUAGE_CODE = "en-gb"

# numba refuses to cache when nothing is writable.
_caches = DATA_DIR if os.access(DATA_DIR, os.W_OK) else Path(tempfile.mkdtemp(prefix="onwing-"))
os.environ.setdefault("NUMBA_CACHE_DIR", str(_caches / "numba"))

DATABASES: dict[str, dict[str, Any]] = {
    "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "onwing.sqlite3"}
}
if not DEMO:
    DATABASES["default"] = env.database("DATABASE_URL") or DATABASES["default"]
DATABASES["default"] |= {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # Without WAL and IMMEDIATE, concurrent writers fail with "database is locked" instead of waiting.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536;",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "onwing",
    "planning",
    "analytics",
    "fleet",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "bootstrap",
    "django_bootstrap5",
    "django_filters",
    "django_htmx",
    "django_q",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "onwing.middleware.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "fleet.web.access.RoleMiddleware",
    "fleet.api.ignored.IgnoredParametersMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "onwing.urls"
WSGI_APPLICATION = "onwing.wsgi.application"
_TEMPLATE_LOADERS = [
    "fleet.web.template_loader.UnwrappingLoader",
    "django.template.loaders.app_directories.Loader",
    "fleet.compatibility.templates.FormerNameLoader",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "OPTIONS": {
            "loaders": [("django.template.loaders.cached.Loader", _TEMPLATE_LOADERS)],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "fleet.web.site.context",
                "onwing.context.site_features",
            ],
            "builtins": [
                "fleet.templatetags.design",
                "fleet.templatetags.onwing",
                "django_bootstrap5.templatetags.django_bootstrap5",
            ],
        },
    }
]
MESSAGE_TAGS = {40: "danger"}
BOOTSTRAP5 = {
    "server_side_validation": True,
    "field_renderers": {"default": "fleet.pages.forms.QuietFieldRenderer"},
    "set_placeholder": False,
}
DJANGO_TABLES2_TEMPLATE = "includes/table.html"
FORMAT_MODULE_PATH = "onwing.formats"

# Served straight from the packages: no collect step, no CDN.
STATIC_URL = "/static/"
_plotly = Path(getattr(find_spec("plotly"), "origin", "")).parent / "package_data"
_inter = Path(getattr(find_spec("fontpkg_inter"), "origin", "")).parent / "files"
STATICFILES_DIRS = [ASSETS / "static", ("plotly", _plotly), ("inter", _inter)]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 3600

AUTH_USER_MODEL = "fleet.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "overview"
AXES_FAILURE_LIMIT = 8
AXES_COOLOFF_TIME = 0.25
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
# A hangar shares one address, so one person's mistakes must not lock out the rest.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "onwing.middleware.client_address"
AXES_LOCKOUT_TEMPLATE = "fleet/account/locked.html"
# Browsers share cookies between ports, so the demo would otherwise sign people out of the real site.
SESSION_COOKIE_NAME = "onwing_demo" if DEMO else "onwing"
# The demo must not admit the company's staff, or write to them.
SIGN_ON = None if DEMO else provider.from_environment()

# With no host, OnWing sends no mail.
EMAIL_HOST = "" if DEMO else env.setting("ONWING_SMTP_HOST", "")
_security = env.choice("ONWING_SMTP_SECURITY", "starttls", "tls", "none")
EMAIL_USE_TLS = _security == "starttls"
EMAIL_USE_SSL = _security == "tls"
EMAIL_PORT = env.count("ONWING_SMTP_PORT", {"starttls": 587, "tls": 465, "none": 25}[_security])
EMAIL_HOST_USER = env.setting("ONWING_SMTP_USER", "")
EMAIL_HOST_PASSWORD = env.setting("ONWING_SMTP_PASSWORD", "")
EMAIL_TIMEOUT = 20
EMAIL_BACKEND = "onwing.mail.backend.EmailBackend"
DEFAULT_FROM_EMAIL = SERVER_EMAIL = env.setting("ONWING_MAIL_FROM", "")
# Links in mail come from this, never from a request, whose sender chooses its Host header.
SITE_URL = env.web_address("ONWING_URL").rstrip("/")
if EMAIL_HOST:
    env.needed("ONWING_MAIL_FROM", DEFAULT_FROM_EMAIL, "ONWING_SMTP_HOST")
    env.needed("ONWING_URL", SITE_URL, "ONWING_SMTP_HOST")
PASSWORD_RESET_TIMEOUT = 2 * 3600

if env.flag("ONWING_HTTPS"):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_HSTS_SECONDS = 31_536_000
    SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "style-src": ["'self'", "'unsafe-inline'"],  # plotly styles its SVG inline
        "img-src": ["'self'", "data:", "blob:"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
        "object-src": ["'none'"],
    }
}
DATA_UPLOAD_MAX_MEMORY_SIZE = 20 * 2**20

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "fleet.api.auth.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["fleet.api.auth.HasRole"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "fleet.api.paging.Paging",
    "DEFAULT_SCHEMA_CLASS": "fleet.api.schema.Schema",
    "EXCEPTION_HANDLER": "fleet.api.errors.handle",
}
FILTERS_EMPTY_CHOICE_LABEL = "Any"
REST_KNOX = {"TOKEN_TTL": None}
SPECTACULAR_SETTINGS = {
    "TITLE": "OnWing",
    "DESCRIPTION": "Push maintenance records, run analyses and pull decisions.",
    "VERSION": __version__,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_PERMISSIONS": ["fleet.api.auth.HasRole"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"validatorUrl": None, "deepLinking": True},
    # Inline choices, since many records have a "status" or a "kind" of their own.
    "POSTPROCESSING_HOOKS": [],
}

DIGEST_MODULES = [
    "analytics.quality.checks",
    "analytics.aircraft.digest",
    "analytics.life.similar",
    "analytics.programme.part_tallies",
    "analytics.repeats.finding",
    "analytics.shops.claims",
    "analytics.shops.comparison",
    "analytics.shops.modifications",
    "planning.forecast.digest",
    "planning.due.items",
    "planning.verdicts.digest",
    "planning.tasks.due",
    "planning.tasks.verdicts",
]
JOB_TIME_LIMIT = env.count("ONWING_JOB_SECONDS", 1800)
# A job whose worker has been silent for this long is taken to be dead.
JOB_SILENCE_LIMIT = env.count("ONWING_JOB_SILENCE_SECONDS", 90)
Q_CLUSTER = {
    "name": "onwing",
    "orm": "default",
    "workers": env.count("ONWING_WORKERS", 2),
    "timeout": JOB_TIME_LIMIT + 60,
    # The retry clock starts at prefetch, so prefetch little and retry late; the sweeper retries sooner.
    "retry": 4 * (JOB_TIME_LIMIT + 60),
    "queue_limit": 1,
    "poll": 0.2,
    "ack_failures": True,
    "save_limit": -1,
    "catch_up": False,
    "log_level": "WARNING",
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django.request": {"level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}
