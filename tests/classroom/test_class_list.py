"""A class list is read as it was saved, or refused with the option or the edit that decides."""

import pytest
from openpyxl import Workbook

from ensembles.classroom.class_list import read_students
from ensembles.commands.cli import main

CANVAS = f"""\
Student,ID,SIS User ID,SIS Login ID,Section,Quiz 1 (7001),Current Score
,,,,,Manual Posting,
    Points Possible,,,,,10.00,(read only)
"Lovelace, Ada",311,A17,ada,Monday,9.00,90
"Li, Bo",312,B23,bo,Monday,,
"Student, Test",399,,{"3f" * 20},Monday,,
"""
MOODLE = """\
"First name","Last name","ID number",Institution,Department,"Email address","Course total (Real)"
Ada,Lovelace,{},,,ada@example.org,9.00
Bo,Li,{},,,bo@example.org,-
"""
BLACKBOARD = """\
"Last Name","First Name","Username","Student ID","Availability","Quiz [Total Pts: 10 Score] |71"
"Lovelace","Ada","ada","{}","Yes","9.00"
"Hopper_PreviewUser","Grace","grace_previewuser","","Yes",""
"Li","Bo","bo","{}","Yes",""
"""
CLASSROOM = """\
Last Name,First Name,Email Address,Quiz 1,Quiz 2
Date,,,3 May,10 May
Points,,,10,20
Date,Ada,ada@example.org,9,18
Li,Bo,bo@example.org,,
Class average,,,9,18
"""
EMAILS = ["ada@example.org", "bo@example.org"]
READ = {
    "typed on Windows": ("\ufeffada\r\n\r\n bo \r\n", ["ada", "bo"]),
    "quoted names": ('last_name,id\n"Lovelace, Ada",ada\n', ["ada"]),
    "leading zeros": ("ID\n00123\n00456\n", ["00123", "00456"]),
    "semicolons": ("id;first_name\nstu01;Ada\n", ["stu01"]),
    "title and total": (
        'Class of May\n\nStudent,ID\n"Li, Bo",101\nAda,102\nTotal,\n',
        ["101", "102"],
    ),
    "an accent": ("e\u0301mile", ["émile"]),
    "a plural heading": ("Students\nk7\nk8\n", ["k7", "k8"]),
    "a heading with a colon": ("Class list:\nada\nbo\n", ["ada", "bo"]),
    "an odd first student under a heading": ("id\nAda\nk7\nk8\n", ["Ada", "k7", "k8"]),
    "names beside addresses": ("Name,E-mail\nAda L,ada@example.org\nBo Li,bo@example.org", EMAILS),
    "short names come first": ("Name,Email\nada,ada@example.org\n", ["ada"]),
    "a student called Points": ("id\nPoints\nada\n", ["Points", "ada"]),
    "Canvas": (CANVAS, ["311", "312"]),
    "Canvas in French": (CANVAS.replace("Student, Test", "test, Étudiant"), ["311", "312"]),
    "Canvas with no logins": ('Student,ID\n"Li, Bo",312\nTest Student,399\n', ["312"]),
    "a registered Test": (CANVAS.replace("399,,", "399,T9,"), ["311", "312", "399"]),
    "Moodle": (MOODLE.format("A17", "B23"), ["A17", "B23"]),
    "Moodle with no numbers": (MOODLE.format("", ""), EMAILS),
    "Blackboard": (BLACKBOARD.format("A17", "B23"), ["A17", "B23"]),
    "Blackboard with no numbers": (BLACKBOARD.format("", ""), ["ada", "bo"]),
    "Google Classroom": (CLASSROOM, EMAILS),
    "a label among the addresses": (CLASSROOM.replace("Points,,", ",,Points"), EMAILS),
}
REFUSED = {
    "no heading": ("ada,Lovelace\nbo,Li", "heading 'id'"),
    "only names": ("First name,Last name\nAda,Lovelace\n", "heading 'id'.*--column"),
    "empty": ("", "names no students"),
    "only a heading": ("Students\n", "names no students"),
    "twice": ("ada\nAda", "more than once"),
    "a path": ("../ada", "cannot name a file"),
    "a space": ("Ada Lovelace", "no spaces"),
    "a word above numbers": ("Teilnehmer\nk7\nk8\n", "Line 1 .* --column \"Teilnehmer\".*'id'"),
    "a word above addresses": ("courriel\n" + "\n".join(EMAILS), '--column "courriel"'),
    "a capital above small letters": ("Alumnos\nada\nbo\n", '--column "Alumnos"'),
    "one id missing": (MOODLE.format("A17", ""), 'Line 3 .* no id.* --column "Email address"'),
    "a row that may be a student": ("Vorname,id\nAda,k7\nBo,\nCy,k9\n", "Line 3 .* no id"),
    "rounded": ("ID,Email\n2.02401E+11,ada@example.org\n", 'number.* --column "Email"'),
    "through pandas": ("ID\n311.0\n312.0\n", "Line 2 .* saved as a number"),
}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "class.csv").write_bytes(text.encode(encoding))
        return tmp_path / "class.csv"

    return save


@pytest.mark.parametrize(("text", "ids"), READ.values(), ids=READ)
def test_a_list_is_read(saved, text, ids):
    assert read_students(saved(text)) == ids


@pytest.mark.parametrize(("text", "cure"), REFUSED.values(), ids=REFUSED)
def test_a_list_is_refused_with_the_cure(saved, text, cure):
    with pytest.raises(ValueError, match=cure):
        read_students(saved(text))


@pytest.mark.parametrize(
    ("text", "heading", "ids"),
    [
        (CANVAS, "sis login id", ["ada", "bo"]),
        (MOODLE.format("A17", ""), "Email address", EMAILS),
        ("Teilnehmer\nk7\nk8\n", "Teilnehmer", ["k7", "k8"]),
        ("Nom;Matricule\nAda L;17\nBo Li;23\n", "Matricule", ["17", "23"]),
    ],
)
def test_a_named_column_decides(saved, text, heading, ids):
    assert read_students(saved(text), heading) == ids


def test_a_misspelt_column_is_answered_with_the_headings(saved):
    with pytest.raises(ValueError, match="no column headed 'Logn'.*'SIS Login ID'"):
        read_students(saved(CANVAS), "Logn")


def test_blackboards_tabs_in_utf_16_and_moodles_workbook_are_read(saved, tmp_path):
    tabs = BLACKBOARD.format("", "").replace('","', '"\t"')
    assert read_students(saved(tabs, "utf-16")) == ["ada", "bo"]
    workbook = Workbook()
    for row in [["First name", "Surname", "ID number"], ["Ada", "L", 17], ["Bo", "Li", 23]]:
        workbook.active.append(row)
    workbook.save(tmp_path / "marks.xlsx")
    assert read_students(tmp_path / "marks.xlsx") == ["17", "23"]


def test_the_teacher_is_told_what_was_left_out_and_which_column_was_read(saved, capsys):
    read_students(saved(CANVAS))
    *left_out, found = capsys.readouterr().out.splitlines()
    assert [line.split(", ")[0][-6:] for line in left_out] == ["line 2", "line 3", "line 6"]
    assert "test student" in left_out[2] and found.startswith("Students under 'ID': 2 (311")


def test_both_commands_take_the_list_and_its_column(saved, tmp_path):
    options = ["--students", str(saved(CANVAS)), "--column", "SIS Login ID"]
    assert main(["mystery", "set", str(tmp_path / "mystery"), *options]) == 0
    assert sorted(p.name for p in (tmp_path / "mystery" / "handouts").iterdir()) == ["ada", "bo"]
    assert main(["exercises", str(tmp_path / "course"), "--nbgrader", *options]) == 0
    assert (tmp_path / "course" / "students.csv").read_text() == "id\nada\nbo\n"


@pytest.mark.parametrize(
    ("options", "cure"),
    [(["--students", "class.csv"], "add --nbgrader"), (["--column", "ID"], "add --students")],
)
def test_an_option_that_would_do_nothing_is_refused(tmp_path, capsys, options, cure):
    assert main(["exercises", str(tmp_path / "copies"), *options]) == 1
    assert cure in capsys.readouterr().err and not (tmp_path / "copies").exists()
