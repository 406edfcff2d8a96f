"""``eeg2eeg detect``."""

from __future__ import annotations

from eeg2eeg.cli.applying import open_session, parser_for, path
from eeg2eeg.errors import UserError


def main(argv: list[str]) -> None:
    parser = parser_for(
        "detect", "Find interictal discharges in a scalp recording.", "the events: a BIDS .tsv"
    )
    parser.add_argument(
        "--threshold", type=float, metavar="P", help="the least probability; default: the model's"
    )
    parser.add_argument(
        "--report", type=path, metavar="FILE", help="also an .html page: events over time, and the strongest"
    )
    arguments = parser.parse_args(argv)
    report = arguments.report
    if report and (report.suffix.lower() not in (".html", ".htm") or report.is_dir()):
        raise UserError(f"The report is a web page, so --report {report} must be a file that ends in .html.")
    if report and report.exists() and not arguments.overwrite:
        raise UserError(f"{report} exists already. Choose another --report, or add --overwrite.")
    if arguments.out.suffix.lower() != ".tsv":
        raise UserError(
            f"Events are written as a tab-separated table, so --out {arguments.out} must end in .tsv."
        )

    from eeg2eeg.inference import detection
    from eeg2eeg.inference.model import open_predictor

    predictor = open_predictor(arguments.model, arguments.device, arguments.network)
    detection.require_classifier(predictor)
    threshold = detection.resolve_threshold(predictor, arguments.threshold)
    session = open_session(arguments, predictor, [arguments.out, *filter(None, [report])])
    found = detection.detect(session, threshold)
    detection.write_detections(arguments.out, found, session)

    minutes = session.recording.duration / 60
    print(
        f"Wrote {arguments.out}: {len(found)} events in {minutes:.1f} min, at probability {threshold:.3f} or more."
    )
    rate = predictor.calibration.false_positives_per_min
    if arguments.threshold is None and rate is not None:
        print(
            f"On validation data that threshold gave {rate:g} false positives a minute: "
            f"{rate * minutes:.0f} in this time."
        )
    if report:
        from eeg2eeg.reports.scan_report import write_scan_report

        write_scan_report(found, session, threshold, report)
        print(f"Wrote {report}.")
