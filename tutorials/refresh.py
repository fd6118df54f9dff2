"""Run the notebooks beside this file, or those that are named, and store their outputs in them."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

HERE = Path(__file__).parent


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, timeout=300, record_timing=False, coalesce_streams=True)
    client.execute(cwd=HERE)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            # Python's warnings go there, and name files of this machine.
            if output.get("name") == "stderr":
                sys.exit(f"{path.name} is not stored, as it wrote to stderr:\n{output.text}")
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    # With any other backend than Jupyter's own, the notebooks would lose their figures.
    os.environ.pop("MPLBACKEND", None)
    for name in sys.argv[1:] or sorted(HERE.glob("*.ipynb")):
        refresh(Path(name))
