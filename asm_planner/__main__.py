"""`python -m asm_planner` is `asm-planner`."""

from asm_planner.cli.main import console

if __name__ == "__main__":
    console()
