"""Helm, and the values that switch on every part of the chart."""

import json
import os
import shutil
import subprocess

import pytest

from tests.service.processes import PROGRAMS_PATH, ROOT

CHART = ROOT / "deploy/helm/leadone"
KEY = "chart-key-0123456789"


def program(name):
    return shutil.which(name, path=PROGRAMS_PATH)


def needs_programs(*names):
    missing = [name for name in names if not program(name)]
    return pytest.mark.skipif(
        bool(missing), reason=f"needs {' and '.join(missing)}: run .ci/install-programs"
    )


def full_values(redis_url="redis://redis.example", s3_address="s3.example"):
    """With keys the S3 client asks no metadata service. Were it to, it would find only this server."""
    return {
        "settings": {
            "LEADONE_BLOB_STORE": "s3://ecg/chart",
            "LEADONE_RESULT_TTL_S": 2_592_000,
            "LEADONE_JOB_TIMEOUT_S": 45.5,
            "LEADONE_CORS_ORIGINS": ["https://app.example"],
            "AWS_ENDPOINT_URL": f"http://{s3_address}",
            "AWS_METADATA_ENDPOINT": f"http://{s3_address}",
        },
        "secrets": {
            "LEADONE_REDIS_URL": redis_url,
            "LEADONE_API_KEYS": {"clinic": KEY},
            "AWS_ACCESS_KEY_ID": "test-id",
            "AWS_SECRET_ACCESS_KEY": "test-secret",
        },
        "image": {"repository": "registry.example/leadone", "pullSecrets": [{"name": "registry"}]},
        "serviceAccount": {"annotations": {"example.org/role": "leadone"}},
        "monitoring": {"serviceMonitor": True, "alerts": True, "labels": {"release": "prometheus"}},
        "volumes": [{"name": "models", "configMap": {"name": "models"}}],
        "volumeMounts": [{"name": "models", "mountPath": "/models"}],
        "nodeSelector": {"kubernetes.io/arch": "amd64"},
        "tolerations": [{"key": "ecg", "operator": "Exists"}],
        "podAnnotations": {"example.org/team": "cardiology"},
    }


class HelmError(Exception):
    pass


def helm(*arguments, values=None, kubeconfig=os.devnull):
    """It knows no cluster but the one that it is given."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("HELM_")}
    done = subprocess.run(
        [program("helm"), *map(str, arguments), *(["--values", "-"] if values else [])],
        input=json.dumps(values),
        env=inherited | {"KUBECONFIG": str(kubeconfig)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    if done.returncode:
        raise HelmError(done.stdout + done.stderr)
    return done.stdout
