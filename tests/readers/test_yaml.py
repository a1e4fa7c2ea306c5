import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.core.document import locate, merge
from mse.core.errors import InputError
from mse.core.spec import resolve_path
from mse.readers.yaml import parse_yaml, read_yaml
from tests.studies import HALIBUT

TEXT = (
    "name: Flétan\nprocedures:\n  NO: {q: 1e-5, on: yes, off: false}\n  2024: ~\n  1.20: [1_000, 007, 1:30]\n"
)
VALUES = {
    "name": "Flétan",
    "procedures": {"NO": {"q": 1e-5, "on": "yes", "off": False}, "2024": None, "1.20": [1000, 7, "1:30"]},
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_as_people_save_it(tmp_path, encoding, ending):
    (tmp_path / "a.yaml").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    document = read_yaml(tmp_path / "a.yaml")
    assert document == VALUES
    place = locate(document, "procedures", "NO", "q")
    assert (place.line, place.key) == (3, "procedures.NO.q")


@pytest.mark.parametrize(
    "written",
    [r"data\new\table.csv", r'"data\new\table.csv"', r'"data\\new\\table.csv"', r"'.\data\new\table.csv'"],
)
def test_backslashes_in_paths(tmp_path, written):
    assert (
        resolve_path(parse_yaml(f"file: {written}", tmp_path / "a.yaml")["file"])
        == tmp_path / "data" / "new" / "table.csv"
    )


def test_a_line_break_in_quoted_prose_stays_one():
    assert parse_yaml(r'a: "First line.\nSecond line."', "a.yaml") == {"a": "First line.\nSecond line."}


def test_anchors_and_merge_keys():
    assert parse_yaml("a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}", "a.yaml")["b"] == {"x": 1, "y": 3}


BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(20)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3, a: 'a' is repeated; it also stands on line 1"),
        ("a:\n\tb: 1", "line 2.*not tabs"),
        ("a: [1, 2\nb: 3", "line 2.*not valid YAML"),
        ("a: !!python/object/apply:print [1]", "tags"),
        ("a: 1\n---\nb: 2", "second YAML document"),
        ("a: &a [*a]", "no anchor &a is complete"),
        ("{survey}: 1", "Put quotes round"),
        ("a: [[11760, 0,05]]", "a comma here starts a new value"),
        ("a: {below: 5,300}", "a comma here starts a new value"),
        ("a: {f: 0,14}", "a comma here starts a new value"),
        ("", "expected 'key: value'"),
        pytest.param(BOMB, "aliases expanded", id="aliases"),
        pytest.param("a: " + "[" * 5000, "nested more than", id="nesting"),
        pytest.param("#" * 2_000_000, "the limit", id="size"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_yaml(tmp_path / "a.yaml")


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.integers(0, 1400), st.integers(0, 30), st.text("[]{}:,&*!|>'\"%@-? \n\t\\\x00é1", max_size=4))
def test_damage_gives_a_message_or_a_document(start, length, inserted):
    text = HALIBUT.read_text()
    with contextlib.suppress(InputError):
        assert isinstance(
            parse_yaml(text[:start] + inserted + text[start + length :], "a.yaml"), dict | list | str | None
        )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ("a: {x: 5}", {"a": {"x": 5, "y": [1, 2]}, "b.1": {"z": 0}}),
        ("a.x: null", {"a": {"y": [1, 2]}, "b.1": {"z": 0}}),
        ("a: {replace: {w: 1}}", {"a": {"w": 1}, "b.1": {"z": 0}}),
        ("a.y.2: 9\nb.1.z: 7", {"a": {"x": 1, "y": [1, 9]}, "b.1": {"z": 7}}),
    ],
)
def test_overrides(changes, expected):
    base = parse_yaml("a: {x: 1, y: [1, 2]}\nb.1: {z: 0}", "base.yaml")
    assert merge(base, parse_yaml(changes, "changes.yaml")) == expected
    assert base == {"a": {"x": 1, "y": [1, 2]}, "b.1": {"z": 0}}
