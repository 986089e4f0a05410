"""With the real model, which is downloaded once. Outside CI, these skip where it cannot be."""

import os
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from app.errors import InvalidInputError
from app.learning.similar.embeddings import HUB_MODEL, Embedder
from app.schemas.operations import ErasureRequest
from app.services.projects.administration import put_project
from app.services.similar.embedding import BackgroundEmbedding, embed_bugs
from app.services.similar.search import similar_reports
from app.services.team.erasure import erase_person
from tests.installation import contents
from tests.world import PROJECT, history, report

ROOT = Path(__file__).resolve().parents[3]
LIBRARIES = ("onnxruntime", "tokenizers", "huggingface_hub")


@pytest.fixture(scope="module")
def from_the_hub():
    try:
        return Embedder(HUB_MODEL)
    except InvalidInputError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))


def using(context, model):
    installation = context.installation.model_copy(update={"embeddings": model})
    return replace(context, installation=installation)


def test_a_report_in_other_words_is_found_once_it_is_embedded(context, from_the_hub):
    def first(context):
        return similar_reports(context, PROJECT, "new").items[0].bug_id

    put_project(context, PROJECT, {})
    report(context, "same", None, title="App hangs when saving a huge document")
    report(context, "other", None, title="Typo in the app's licence file, says @zebulon")
    report(context, "new", None, title="App freezes while writing a very large file to disk")
    embedding = using(context, HUB_MODEL)
    assert first(embedding) == "other"

    BackgroundEmbedding(embedding).tick()
    assert (first(context), first(embedding)) == ("other", "same")
    assert similar_reports(embedding, PROJECT, "new").with_embeddings
    assert embed_bugs(embedding, PROJECT) == 0

    report(context, "same", None, title="App icon is blurred")
    assert embed_bugs(embedding, PROJECT) == 1
    assert first(embedding) == "other"

    erase_person(context, ErasureRequest(accounts=["zebulon"]))
    assert {row["bug_id"] for row in contents(context.database)["embeddings"]} == {"same", "new"}


def downloaded_folder():
    from huggingface_hub import hf_hub_download

    return Path(hf_hub_download(HUB_MODEL, "tokenizer.json", local_files_only=True)).parent


def test_a_folder_serves_as_well_as_the_hub(from_the_hub):
    bug = replace(history()[0], description="保存 " * 5000)
    assert Embedder(str(downloaded_folder())).embed(bug) == from_the_hub.embed(bug)


def test_a_folder_with_no_model_is_named(tmp_path, from_the_hub):
    with pytest.raises(InvalidInputError, match="the folder has no ONNX model"):
        Embedder(str(tmp_path))
    with pytest.raises(InvalidInputError, match="there is no such folder"):
        Embedder(str(tmp_path / "typo"))
    for name in ("tokenizer.json", "model.onnx"):
        (tmp_path / name).write_text("cut short")
    with pytest.raises(InvalidInputError, match="Cannot load the model"):
        Embedder(str(tmp_path))


def test_a_worker_tries_a_missing_model_again_after_a_minute(
    context, clock, tmp_path, from_the_hub
):
    put_project(context, PROJECT, {})
    report(context, "1")
    duty = BackgroundEmbedding(using(context, str(tmp_path / "model")))
    for _ in range(2):
        with pytest.raises(InvalidInputError, match="no such folder"):
            duty.tick()
        if not (tmp_path / "model").exists():
            (tmp_path / "model").symlink_to(downloaded_folder())
    clock.advance(minutes=1)
    duty.tick()
    assert len(contents(context.database)["embeddings"]) == 1


def test_the_default_install_neither_needs_nor_downloads_a_model(tmp_path):
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert not [each for each in required if each.replace("-", "_").startswith(LIBRARIES)]

    (tmp_path / "bugs.csv").write_text(
        "id,title,created_at\n1,Voucher ignored,2026-03-01\n2,Vouchers are lost,2026-03-02\n"
    )
    script = f"""
import contextlib, os, sys
sys.modules.update(dict.fromkeys({LIBRARIES}))
import app.main
from app.cli import main
for command in ("import bugs.csv", "similar 2", "embed"):
    if command == "embed":
        os.environ["ADPTRIAGE_EMBEDDINGS"] = "{HUB_MODEL}"
    sys.argv = ["adptriage", *command.split(), "--project", "shop"]
    with contextlib.suppress(SystemExit):
        main()
"""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "HF_HOME": str(tmp_path / "hub")}
    run = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert "Voucher ignored" in run.stdout, run.stderr
    assert "pip install 'adptriage[embeddings]'" in run.stderr
    assert not (tmp_path / "hub").exists()
