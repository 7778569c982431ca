"""All that faces outward: readers, certificates, the checker, audits and reports.

>>> from certificates import check, issue, load_pef
>>> from exact import verify
>>> file = load_pef("examples/curby-28297.json")
>>> check(issue(verify(file.pef, file.model))).verdict
'proved'

The names in `__all__` are public and stay supported, and so does running `checker.py`. The submodules are private.
"""

from typing import TYPE_CHECKING

from exact.lazy import lazy_names

if TYPE_CHECKING:
    from certificates.beacon.audit import Audit, RoundFiles, audit
    from certificates.beacon.batch import audit_many
    from certificates.beacon.download import fetch_round
    from certificates.calibration import design_files
    from certificates.checker import Outcome
    from certificates.checking import Policy, check
    from certificates.coq.export import export_coq
    from certificates.pages.page import report
    from certificates.polytopes.files import load_model, save_model
    from certificates.readers.data import DataFormat, load_data
    from certificates.readers.pefs import PefFile, load_pef
    from certificates.records.issuing import issue, save
    from certificates.runs import certify_files
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "beacon.audit": "Audit RoundFiles audit",
            "beacon.batch": "audit_many",
            "beacon.download": "fetch_round",
            "calibration": "design_files",
            "checker": "Outcome",
            "checking": "Policy check",
            "coq.export": "export_coq",
            "pages.page": "report",
            "polytopes.files": "load_model save_model",
            "readers.data": "DataFormat load_data",
            "readers.pefs": "PefFile load_pef",
            "records.issuing": "issue save",
            "runs": "certify_files",
        },
    )

__all__ = [
    "Audit",
    "DataFormat",
    "Outcome",
    "PefFile",
    "Policy",
    "RoundFiles",
    "audit",
    "audit_many",
    "certify_files",
    "check",
    "design_files",
    "export_coq",
    "fetch_round",
    "issue",
    "load_data",
    "load_model",
    "load_pef",
    "report",
    "save",
    "save_model",
]
