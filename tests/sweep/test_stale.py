"""A result never outlives the code or the data that made it."""

import json
import os
import shutil
import sqlite3
import threading
from contextlib import closing
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import h5py
import pandas as pd
import pytest

from ensembles.sweep import data_files, footprint, jobs
from ensembles.sweep.data_files import Disk
from ensembles.sweep.jobs import execute_checked, run_name
from ensembles.sweep.paper_template import PaperTemplate
from ensembles.sweep.parameters import SAMPLERS, settle

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

START = "import glob, os, subprocess, sys, ensembles\nfrom pathlib import Path\n"
SKIPPED = "Skipping 1 of 1"
posix = pytest.mark.skipif(os.name != "posix", reason="uses links, a shell or the C library")


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(str(content))


def recording(expression):
    return f"{START}ensembles.record(y={expression})"


def test_the_papers_runs_are_named_after_the_code_that_they_use(edit_package, monkeypatch):
    run, begun = settle({}, simulated=True), PaperTemplate()
    names = [run_name(run)]
    for unrelated in ("classroom/__init__.py", "detection/__init__.py", "readers/text.py"):
        edit_package(unrelated)
    assert run_name(run) == names[0]
    for used in ("soft/fit.py", "soft/kernels.py", "network.py", "prepare.py", "__init__.py"):
        edit_package(used)
        names.append(run_name(run))
    monkeypatch.setattr(jobs, "version", lambda library: "another")
    assert len({*names, run_name(run)}) == 7
    assert "changed after the sweep began" in execute_checked(begun, None, run, 1).error


def test_the_papers_template_uses_no_code_that_its_runs_are_not_named_after(write, sweep, home):
    cells = [cell.source for cell in PaperTemplate().notebook.cells if cell.cell_type == "code"]
    short = "n_sweeps, n_trials, n_frames, method = 2, 1, 600, data"
    write("\n".join([cells[0], short, *cells[1:]]))
    table, _ = sweep({"data": list(SAMPLERS)})
    assert set(table["status"]) == {"done"}
    for method, name in zip(table["data"], table["notebook"], strict=True):
        history = json.loads((home / "runs" / name).read_text())["metadata"]["ensembles"]
        named_after = PaperTemplate().sources(settle({"method": method}, simulated=True))
        its_code = "additive.py" if method == "additive" else f"{method}/kernels.py"
        assert f"ensembles/{its_code}" in history["footprint"]["package"]
        # The other samplers are imported for their defaults, which are among a run's parameters.
        others = tuple(f"ensembles/{other}/" for other in SAMPLERS if other != method)
        used = {file for file in history["footprint"]["package"] if not file.startswith(others)}
        assert all("/recorder/" in file for file in used - set(named_after))


READINGS = {
    "a folder as a default": "sum(int(p.read_text()) for p in data.iterdir())",
    "a name put together": "int(open('da' + f'ys/day{1}.csv').read())",
    "a pattern": "sum(int(open(p).read()) for p in glob.glob('days/' + 'day?.csv'))",
    "a pattern of pathlib": "sum(int(p.read_text()) for p in data.glob('day[0-9].csv'))",
    "a search of subfolders": "sum(int(p.read_text()) for p in Path().rglob('day*.csv'))",
    "a walk": "sum(int(open(f'{d}/{n}').read()) for d, _, ns in os.walk(data) for n in ns)",
    "from the script's path": "int((Path(__file__).parent / data / 'day1.csv').read_text())",
    "from another folder": "os.chdir(data) or int(open('day%d.csv' % 1).read())",
    "a low-level open": "int(os.read(os.open(data / 'day1.csv', os.O_RDONLY), 9))",
    "its size alone": "int('1' * (data / 'day1.csv').stat().st_size)",
    "in a thread": "__import__('concurrent.futures').futures.ThreadPoolExecutor()"
    ".submit(lambda: int((data / 'day1.csv').read_text())).result()",
    "NumPy": "__import__('numpy').fromfile(data / 'day1.csv', sep=' ').sum()",
}


@pytest.mark.parametrize("reading", READINGS)
def test_a_changed_file_repeats_a_run_however_it_was_read(write, sweep, home, reading):
    write(recording(READINGS[reading]), "from pathlib import Path\ndata = Path('days')")
    for content, expected in [(1, "1/1"), (1, SKIPPED), (11, "day1.csv changed"), (1, SKIPPED)]:
        put(home / "days" / "day1.csv", content)
        table, said = sweep()
        assert table["y"].item() == content and expected in said


@pytest.mark.parametrize(
    "listing",
    [
        "glob.glob('da' + 'ys/day?.csv')",
        "glob.glob('day?.csv', root_dir='days')",
        "glob.glob('**/day?.csv', recursive=True)",
        "list(Path().glob('*/day?.csv'))",
        "list(Path('days').rglob('*.csv'))",
        "os.listdir('days')",
        "[n for n in '12' if Path(f'days/day{n}.csv').exists()]",
        "[n for n in '12' if os.access(f'days/day{n}.csv', os.R_OK)]",
    ],
)
def test_a_file_that_comes_or_goes_repeats_a_run(write, sweep, home, listing):
    write(recording(f"len({listing})"))
    put(home / "days" / "day1.csv", 1)
    assert sweep()[0]["y"].item() == 1
    put(home / "days" / "day2.csv", 1)
    assert sweep()[0]["y"].item() == 2
    shutil.rmtree(home / "days")
    (home / "days").mkdir()
    assert sweep()[0]["y"].item() == 0


UNSEEN = {
    "a shell": "int(subprocess.check_output('cat da*/*.csv', shell=True))",
    "a fork": "__import__('multiprocessing').get_context('fork').Pool(1)"
    ".apply(eval, ['int(open(\"days/day1.csv\").read())'])",
    "a new Python": "__name__ == '__main__' and __import__('multiprocessing').get_context('spawn')"
    ".Pool(1).apply(eval, ['int(open(\"days/day1.csv\").read())'])",
    "C": "(c := __import__('ctypes').CDLL(None)).lseek(c.open(b'days/day1.csv', 0), 0, 2) * 10 - 9",
}


@posix
@pytest.mark.parametrize("reading", UNSEEN)
def test_a_file_read_out_of_pythons_sight_repeats_a_run(write, sweep, home, tmp_path, reading):
    write(recording(UNSEEN[reading]))
    (tmp_path / "store").mkdir()
    (home / "days").symlink_to(tmp_path / "store")
    (tmp_path / "store" / "loop").symlink_to(home)
    for content, expected in [(1, "1/1"), (1, SKIPPED), (11, "day1.csv changed")]:
        put(tmp_path / "store" / "day1.csv", content)
        table, said = sweep()
        assert table["y"].item() == content and expected in said


def test_a_database_and_hdf5_are_seen_outside_the_folder(write, sweep, tmp_path):
    in_hdf5 = "h5py.File(f'../{data}.h5')['x'][()]"
    in_database = "sqlite3.connect(f'../{data}.db').execute('pragma user_version').fetchone()[0]"
    write("import h5py, sqlite3\n" + recording(f"{in_hdf5} + {in_database}"))
    for first, second in [(1, 10), (2, 10), (2, 20)]:
        with h5py.File(tmp_path / "none.h5", "w") as file:
            file["x"] = first
        with closing(sqlite3.connect(tmp_path / "none.db")) as database:
            if database.execute("pragma user_version").fetchone()[0] != second:
                database.execute(f"pragma user_version = {second}")
        assert sweep()[0]["y"].item() == first + second
    assert SKIPPED in sweep()[1]


@pytest.mark.parametrize("way", ["link", "virtual"])
def test_an_hdf5_file_that_another_leads_to_repeats_a_run(write, sweep, tmp_path, way):
    write("import h5py\n" + recording("h5py.File(f'../{data}.h5')['x'][0]"))
    with h5py.File(tmp_path / "none.h5", "w") as file:
        if way == "link":
            file["x"] = h5py.ExternalLink("raw.h5", "x")
        else:
            layout = h5py.VirtualLayout((1,), int)
            layout[:] = h5py.VirtualSource("raw.h5", "x", (1,))
            file.create_virtual_dataset("x", layout)
    for value in (1, 2):
        with h5py.File(tmp_path / "raw.h5", "w") as file:
            file["x"] = [value]
        assert sweep()[0]["y"].item() == value
    assert SKIPPED in sweep()[1]


def test_a_file_that_is_opened_to_write_but_left_alike_does_not_repeat_a_run(write, sweep, home):
    write("with open(data, 'r+') as file: file.write('1')")
    put(home / "none", 1)
    os.utime(home / "none", (0, 0))
    sweep()
    assert SKIPPED in sweep()[1]


@pytest.mark.parametrize(
    "reading",
    [
        "__import__('joblib').Parallel(2)([(eval, ['int(open(\"../\" \"day1\").read())'], {})])[0]",
        "int(subprocess.check_output([sys.executable, '-c', 'print(open(\"../day1\").read())']))",
        pytest.param("int(subprocess.check_output('cat ../day?', shell=True))", marks=posix),
    ],
)
def test_a_file_that_another_process_reads_outside_the_folder_repeats_a_run(
    write, sweep, tmp_path, reading
):
    write(recording(reading))
    for content, expected in [(1, "1/1"), (1, SKIPPED), (11, "day1 changed")]:
        put(tmp_path / "day1", content)
        table, said = sweep()
        assert table["y"].item() == content and expected in said


def test_the_users_own_sitecustomize_still_runs_in_a_new_python(write, sweep, home, monkeypatch):
    put(home / "site" / "sitecustomize.py", "Y = 7")
    monkeypatch.setenv("PYTHONPATH", str(home / "site"))
    asking = "[sys.executable, '-c', 'import sitecustomize; print(sitecustomize.Y)']"
    write(recording(f"int(subprocess.check_output({asking}))"))
    assert sweep()[0]["y"].item() == 7


@posix
def test_a_link_that_points_elsewhere_repeats_a_run(write, sweep, home, tmp_path):
    write(recording("int(open(data + '/../value').read())"), "data = 'latest'")
    for day in (1, 2):
        put(tmp_path / f"day{day}" / "value", day)
        (tmp_path / f"day{day}" / "inner").mkdir()
        (home / "latest").unlink(missing_ok=True)
        (home / "latest").symlink_to(tmp_path / f"day{day}" / "inner")
        assert sweep()[0]["y"].item() == day


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("", "days/one.csv"),
        ("", "days"),
        ("", "."),
        ("", "days/*.csv"),
        ("", "days/on?.csv"),
        ("", {"files": ["days/one.csv"]}),
        ("", "{home}/days/one.csv"),
        ("name = 'days/one.csv'", "a"),
    ],
)
def test_a_named_file_counts_even_if_no_reading_is_seen(write, sweep, home, body, value):
    write(body)
    rows = [{"data": value.format(home=home) if isinstance(value, str) else value}]
    for content, expected in [("1", "1/1"), ("1", SKIPPED), ("2", " changed."), ("1", SKIPPED)]:
        put(home / "days" / "one.csv", content)
        assert expected in sweep(rows)[1]


@pytest.mark.parametrize("out", ["runs", "."])
def test_only_the_runs_that_use_a_file_are_repeated(write, sweep, home, out):
    write(recording("[open(p).read() for p in glob.glob(data + '?.txt')]"), "data = 'a'")
    for name in ("a1.txt", "b1.txt"):
        put(home / name, 1)
    sweep({"data": ["a", "b"]}, out)
    for unrelated in ("notes.txt", "unrelated.py"):
        put(home / unrelated, 1)
    put(home / "a1.txt", 2)
    assert "Repeating 1 of 2 runs: a1.txt changed." in sweep({"data": ["a", "b"]}, out)[1]


@pytest.mark.parametrize(
    "body",
    [
        "Path(f'out{data}.txt').write_text('1'); os.listdir()",
        "Path('latest.txt').write_text(str(data)); Path('latest.txt').read_text()",
        "print(data, file=open('log.txt', 'a'), flush=True)",
        "os.makedirs('figures', exist_ok=True); open(f'figures/{data}', 'w'); glob.glob('f*/*')",
        "open(f'{data}.part', 'w').close(); os.replace(f'{data}.part', 'whole'); open('whole')",
        "import tempfile\nwith tempfile.TemporaryDirectory() as d: open(d + '/a', 'w').close()",
        "import h5py; h5py.File(f'{data}.h5', 'w').create_group('a').file['a']; os.listdir()",
        "[os.listdir(folder) for folder in sys.path if os.path.isdir(folder)]",
        "os.system(f'echo {data} > by_shell{data}.txt')",
    ],
)
def test_what_runs_write_does_not_repeat_them(write, sweep, body):
    write(START + body)
    assert sweep({"data": [1, 2]})[0]["status"].tolist() == ["done"] * 2
    assert "Skipping 2 of 3" in sweep({"data": [1, 2, 3]})[1]
    assert "Skipping 3 of 3" in sweep({"data": [1, 2, 3]})[1]


def test_a_cache_that_a_run_made_counts_once_someone_else_changes_it(write, sweep, home):
    cache = "cache = Path(data + '.txt')\nif not cache.exists(): cache.write_text('1')\n"
    write(START + cache + recording("int(cache.read_text())"))
    assert sweep()[0]["y"].item() == 1 and SKIPPED in sweep()[1]
    put(home / "none.txt", 2)
    assert sweep()[0]["y"].item() == 2


def test_a_file_that_changes_under_a_run_is_reported_and_repeats_it(write, sweep, home):
    put(home / "count", 1)
    write(recording("(n := int(open('count').read()))") + "\nPath('count').write_text(f'{n}1')")
    for expected in (1, 11):
        with pytest.warns(UserWarning, match="already out of date.*count changed"):
            assert sweep()[0]["y"].item() == expected


@pytest.mark.parametrize(
    "importing",
    [
        "import lab.beside as m",
        "m = __import__('importlib').import_module('la' + 'b.beside')",
        "sys.path.append('lab'); import beside as m",
        "m = type('M', (), __import__('runpy').run_path('lab/' + 'beside.py'))",
    ],
)
def test_a_changed_module_repeats_a_run(write, sweep, home, importing):
    write(f"{START}{importing}\n" + recording("m.Y"))
    put(home / "lab" / "beside.py", "from deeper import Y")
    for value in (1, 2):
        put(home / "deeper.py", f"Y = {value}")
        assert sweep()[0]["y"].item() == value
    assert SKIPPED in sweep()[1]


def test_the_bytecode_that_python_saves_does_not_repeat_a_run(write, sweep, home):
    write("import sys; sys.dont_write_bytecode = False; import beside")
    put(home / "beside.py", "")
    sweep()
    assert (home / "__pycache__").is_dir() and SKIPPED in sweep()[1]


def test_a_module_that_was_missing_repeats_a_run_when_it_comes(write, sweep, home):
    write("try:\n    from settings import Y\nexcept ImportError:\n    Y = 1\n" + recording("Y"))
    assert sweep()[0]["y"].item() == 1
    put(home / "settings.py", "Y = 2")
    assert sweep()[0]["y"].item() == 2


def test_changed_code_repeats_a_run_says_why_and_deletes_nothing(write, sweep, home, edit_package):
    write("__import__('importlib').import_module('ensembles.' + 'tools')")
    first, said = sweep({"data": ["a", "b"]})
    assert "Repeating" not in said
    edit_package("soft/fit.py")
    assert "Skipping 2 of 2" in sweep({"data": ["a", "b"]})[1]

    edit_package("tools/__init__.py")
    second, said = sweep({"data": ["a", "c"]})
    assert "Repeating 1 of 2 runs: ensembles/tools/__init__.py changed." in said
    folder = home / "runs"
    assert pd.read_csv(folder / "summary.csv")["notebook"].tolist() == second["notebook"].tolist()
    assert {p.name for p in folder.glob("*.ipynb")} == {*first["notebook"], *second["notebook"]}
    assert len(list(folder.glob("*.json"))) == 4

    (folder / second["notebook"][0]).with_suffix(".json").write_text("{")
    assert "missing or damaged" in sweep({"data": "a"})[1]
    write("pass")
    assert "Repeating 1 of 1 runs: the template changed." in sweep({"data": "a"})[1]


def test_another_version_of_a_library_repeats_a_run(write, sweep, monkeypatch):
    write("import threadpoolctl")
    sweep()
    monkeypatch.setattr(footprint.metadata, "version", lambda name: "another")
    assert "threadpoolctl changed" in sweep()[1]


def test_a_changed_environment_variable_repeats_a_run_and_is_not_saved(
    write, sweep, home, monkeypatch
):
    write(recording("len(os.getenv('MOUSE', ''))"))
    assert sweep()[0]["y"].item() == 0
    monkeypatch.setenv("UNRELATED", "1")
    assert SKIPPED in sweep()[1]
    monkeypatch.setenv("MOUSE", "a secret")
    table, said = sweep()
    assert table["y"].item() == 8 and "$MOUSE changed" in said
    assert "a secret" not in (home / "runs" / table["notebook"].item()).read_text()


def test_a_run_that_downloads_is_never_reused(write, sweep, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        address = f"http://127.0.0.1:{server.server_port}/value"
        write(
            "from urllib.request import urlopen\n" + recording(f"int(urlopen('{address}').read())")
        )
        for value in (1, 2):
            put(tmp_path / "value", value)
            threading.Thread(target=server.handle_request, daemon=True).start()
            with pytest.warns(UserWarning, match="reads from 127.0.0.1.*download the data first"):
                assert sweep()[0]["y"].item() == value


def test_a_copied_project_keeps_its_runs_and_follows_its_own_data(write, sweep, home, tmp_path):
    write(recording("int(Path(data + '.txt').resolve().read_text())"))
    put(home / "none.txt", 1)
    sweep()
    copy = shutil.copytree(home, tmp_path / "a [copy]", copy_function=shutil.copyfile)
    assert SKIPPED in sweep(folder=copy)[1]
    put(copy / "none.txt", 2)
    assert sweep(folder=copy)[0]["y"].item() == 2


def test_a_run_that_does_not_say_what_it_read_is_repeated(write, sweep, home):
    write()
    path = home / "runs" / sweep()[0]["notebook"].item()
    notebook = json.loads(path.read_text())
    notebook["metadata"]["ensembles"] = {"sources": {}, "wrote": {}, "later_name": path.stem}
    path.write_text(json.dumps(notebook))
    assert "do not say what the run read" in sweep()[1]


def test_a_run_that_cannot_be_watched_is_never_reused(write, sweep, home, monkeypatch):
    monkeypatch.setattr(footprint, "_MOST_FILES_IN_DOUBT", 1)
    put(home / "another", 1)
    write("import os; os.system('exit')")
    for _ in range(2):
        with pytest.warns(UserWarning, match="a folder of its own"):
            assert "Skipping" not in sweep()[1]
    assert footprint.Watch(Disk(home), [], started_at=0).footprint(b"").doubt


def test_text_that_names_no_file_is_only_text(tmp_path):
    for text in ("", "/", "*", "a\0b", "x" * 5000, "absent", "~nobody", "[", "why?"):
        assert Disk(tmp_path).files_named(text) == []


def test_much_data_is_known_by_size_and_date(tmp_path, monkeypatch):
    monkeypatch.setattr(data_files, "MOST_BYTES_READ", 1)
    put(tmp_path / "film", "ab")
    before = Disk(tmp_path).states(["film"])
    assert before["film"].startswith("2 bytes")
    assert data_files.files_that_differ(before, tmp_path) == []
    put(tmp_path / "film", "abc")
    assert data_files.files_that_differ(before, tmp_path) == ["film"]
