import pytest


@pytest.fixture(scope="module")
def no_report():
    """Drawing the report is a third of a tiny run. Modules that never look at one go without."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eeg2eeg.runs.run.write_run_report", lambda results, path: None)
        yield
