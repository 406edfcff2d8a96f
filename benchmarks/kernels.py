"""What the thesis's l×1 kernels cost: ``python -m benchmarks.kernels``.

Times each generator's forward and backward pass on 32 windows of noise, on one thread, at the default widths.
"""

from __future__ import annotations

import time

import torch

from eeg2eeg.nn.base import Translator, build


def milliseconds(network: Translator, repeats: int = 3) -> float:
    scalp, times = torch.randn(32, 19, 64), []
    for _ in range(repeats):
        start = time.process_time()
        network(scalp).square().mean().backward()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def main() -> None:
    torch.set_num_threads(1)
    print("| Generator | `mixed` | `per_electrode` |\n|---|---|---|")
    for name in ("unet_cgan", "vae_cgan"):
        kinds = (
            build(name, n_scalp=19, n_contacts=12, n_times=64, kernels=k, guided=False)
            for k in ("mixed", "per_electrode")
        )
        print(f"| `{name}` | {' | '.join(f'{milliseconds(network):.0f} ms' for network in kinds)} |")


if __name__ == "__main__":
    main()
