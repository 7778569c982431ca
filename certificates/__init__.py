"""All that faces outward: readers, certificates, the checker, audits and reports.

>>> from certificates import check, issue, load_pef
>>> from exact import verify
>>> file = load_pef("examples/curby-28297.json")
>>> check(issue(verify(file.pef, file.model))).verdict
'proved'

The names in `__all__` are public and stay supported, and so does running `checker.py`. The submodules are private.
"""

from typing import TYPE_CHECKING

from exact.lazy import FRAME_READERS, lazy_names

if TYPE_CHECKING:
    from certificates.beacon.audit import Audit, audit
    from certificates.beacon.batch import audit_many
    from certificates.beacon.download import fetch_round
    from certificates.beacon.rounds import RoundFiles
    from certificates.beacon.trust import Trust
    from certificates.checker import Outcome
    from certificates.coq.export import export_coq
    from certificates.pages.page import report
    from certificates.polytopes.saving import save_model
    from certificates.readers.data import load_data
    from certificates.readers.models import load_model
    from certificates.readers.pefs import PefFile, load_pef
    from certificates.readers.request import DataFormat
    from certificates.tasks.calibration import design_files
    from certificates.tasks.certification import certify_files
    from certificates.tasks.checking import check
    from certificates.tasks.extraction import Extraction, extract
    from certificates.tasks.generation import Generation, generate
    from certificates.tasks.issuing import issue, save
    from certificates.tasks.key_hashing import hash_key
    from certificates.tasks.policy import Policy
    from certificates.tasks.reviewing import review
    from exact.review.verdicts import Review
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "beacon.audit": "Audit audit",
            "beacon.rounds": "RoundFiles",
            "beacon.trust": "Trust",
            "beacon.batch": "audit_many",
            "beacon.download": "fetch_round",
            "tasks.calibration": "design_files",
            "tasks.extraction": "Extraction extract",
            "tasks.generation": "Generation generate",
            "tasks.key_hashing": "hash_key",
            "checker": "Outcome",
            "tasks.reviewing": "Review review",
            "tasks.policy": "Policy",
            "tasks.checking": "check",
            "coq.export": "export_coq",
            "pages.page": "report",
            "readers.models": "load_model",
            "polytopes.saving": "save_model",
            "readers.data": "load_data",
            "readers.request": "DataFormat",
            "readers.pefs": "PefFile load_pef",
            "tasks.issuing": "issue save",
            "tasks.certification": "certify_files",
        },
    )
    FRAME_READERS.append(lambda frame, shape: __getattr__("load_data")(frame, shape=shape))

__all__ = [
    "Audit",
    "DataFormat",
    "Extraction",
    "Generation",
    "Outcome",
    "PefFile",
    "Policy",
    "Review",
    "RoundFiles",
    "Trust",
    "audit",
    "audit_many",
    "certify_files",
    "check",
    "design_files",
    "export_coq",
    "extract",
    "fetch_round",
    "generate",
    "hash_key",
    "issue",
    "load_data",
    "load_model",
    "load_pef",
    "report",
    "review",
    "save",
    "save_model",
]
