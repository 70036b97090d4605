"""camsift with ducc0's transform in the screen too, to show what its own is worth."""

from camsift.cli import main
from prnu_core.numerics.block_spectra import Blocks
from prnu_core.screening.default import drifted

if __name__ == "__main__":
    drifted.LaneBlocks = Blocks
    main()
