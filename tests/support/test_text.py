import pytest

from swrframe._support.text import legible, spreadsheet_text


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("φ1 = −0.5, τ, λ, ΔBIC", "cp1252", "phi1 = -0.5, tau, lambda, delta BIC"),
        ("10⁶ m³ at 0 °C", "cp1252", "10^6 m³ at 0 °C"),
        ("10⁶ m³ at 0 °C …", "ascii", "10^6 m^3 at 0 degC ..."),
        ("Røa, Weißeritz, Vltava–Želivka, 川", "ascii", "Roa, Weisseritz, Vltava-Zelivka, ?"),
        ("β ─ 川", "utf-8", "β ─ 川"),
    ],
)
def test_stand_ins(text, encoding, expected):
    assert legible(text, encoding) == expected


@pytest.mark.parametrize("encoding", ["ascii", "cp437", "cp1252", "utf-8"])
def test_any_text_can_be_written(encoding):
    text = legible("".join(map(chr, range(0x10000))), encoding)
    assert text.encode(encoding).decode(encoding) == text


@pytest.mark.parametrize(
    ("text", "expected"),
    [(" @a", "' @a"), ("a;=1+1", "a;'=1+1"), ("a\n-1", "a\n'-1"), ("a-b; c=1", "a-b; c=1")],
)
def test_no_cell_starts_a_formula_whatever_the_separator(text, expected):
    assert spreadsheet_text(text) == expected
