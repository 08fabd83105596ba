import atexit
import os
import shutil
import tempfile
from pathlib import Path

folder = tempfile.mkdtemp(prefix="onwing-tests-")
atexit.register(shutil.rmtree, folder, ignore_errors=True)
os.environ["ONWING_DATA_DIR"] = folder
for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # as the command sets them
    os.environ.setdefault(pool, "1")
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(folder) / "numba"))

from onwing.settings import *  # noqa: E402, F403
from onwing.settings import DATABASES  # noqa: E402

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, not memory, so that threads lock it as they do in service.
    DATABASES["default"]["TEST"] = {"NAME": str(Path(folder) / "test.sqlite3")}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Without this, each test client would index every static file.
WHITENOISE_AUTOREFRESH = True
