"""A calibration's report."""

from fastapi import Request
from fastapi.responses import HTMLResponse

from service.http.answering import context_of, versioned_router
from service.operations.reports.gathering import gather_report
from service.routes.calibrations import CalibrationReference
from service.web.reports.page import POLICY, report_page

router = versioned_router("Calibrations")


@router.get("/calibrations/{ref}/report", response_class=HTMLResponse)
def report_calibration(ref: CalibrationReference, http: Request) -> HTMLResponse:
    """One printable page for a validator. It runs no script and loads nothing."""
    page = report_page(gather_report(ref, context_of(http)))
    return HTMLResponse(page, headers={"Content-Security-Policy": POLICY})
