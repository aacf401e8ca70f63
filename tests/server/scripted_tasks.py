"""Jobs whose course a test dictates, for real worker processes."""

import os
import time
from pathlib import Path

from saecore import InputError, Message


def perform(kind, project, payload, progress):
    if payload.get("fault") == "input":
        raise InputError("missing-column", "{file} lacks a column.", file="survey.csv")
    if payload.get("fault") == "bug":
        raise KeyError(payload["secret"])

    def write(folder):
        (folder / "estimates.csv").write_bytes(b"0" * payload.get("bytes", 10))
        progress(0.5, Message("half", "Half written"))
        while "gate" in payload and not Path(payload["gate"]).exists():
            time.sleep(0.02)
        (folder / "run.json").write_text("{}", encoding="utf-8")

    return {"run": project.add_run({}, write).id, "pid": os.getpid(), "payload": payload}
