"""Run every vignette. The Python ones become Markdown beside their source; the R one goes to build/."""

import os
import subprocess
import sys
from pathlib import Path

import jupytext
from nbconvert import MarkdownExporter
from nbconvert.preprocessors import ExecutePreprocessor

import hetcp

HERE = Path(__file__).resolve().parent


def render_python(name: str) -> None:
    notebook = jupytext.read(HERE / f"{name}.py")
    kernel = ExecutePreprocessor(timeout=900, kernel_name="python3")
    kernel.extra_arguments = ["--log-level=ERROR"]
    kernel.preprocess(notebook)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("text/html", None)  # git hosts strip its styles
        if "outputs" in cell:
            cell.outputs = [
                output for output in cell.outputs if output.get("name") != "stderr"
            ]  # progress bars
    text, resources = MarkdownExporter().from_notebook_node(
        notebook, {"output_files_dir": "figures", "unique_key": name}
    )
    (HERE / "figures").mkdir(exist_ok=True)
    for old in HERE.glob(f"figures/{name}_*"):
        old.unlink()
    for path, content in resources["outputs"].items():
        (HERE / path).write_bytes(content)
    (HERE / f"{name}.md").write_text(f"<!-- Made from {name}.py by `make vignettes`. -->\n{text}", "utf-8")
    print(f"Wrote vignettes/{name}.md")


def render_r() -> None:
    program = "a <- commandArgs(TRUE); rmarkdown::render(a[1], output_dir = a[2], quiet = TRUE)"
    subprocess.run(["Rscript", "-e", program, HERE / "acgh.Rmd", HERE.parent / "build"], check=True)
    print("Wrote build/acgh.html")


def main() -> None:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # for the kernel
    for name in "benchmarks", "launch", "seasons", "sensors", "simulation":
        render_python(name)
    try:
        hetcp.datasets.load_acgh()
    except FileNotFoundError as error:
        print(f"Skipped the ACGH vignettes: {error}")
        return
    render_python("detect")
    render_python("acgh")
    render_r()


if __name__ == "__main__":
    main()
