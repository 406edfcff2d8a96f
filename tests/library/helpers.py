import pytest
import pytorch_lightning as pl

# Lightning's advice on tiny data, and ours on tiny networks. Any other warning is an error.
QUIET = pytest.mark.filterwarnings(
    "ignore:.*(LeafSpec|number of training batches|does not have many workers|GPU available)",
    "ignore:.*(learnt nothing|trained on simulated)",
)


def trainer(**settings):
    quiet = {"enable_progress_bar": False, "enable_model_summary": False, "logger": False}
    saves = {
        "enable_checkpointing": any(
            isinstance(c, pl.callbacks.Checkpoint) for c in settings.get("callbacks", [])
        )
    }
    return pl.Trainer(**{"accelerator": "cpu", "max_epochs": 1} | quiet | saves | settings)
