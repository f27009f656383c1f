"""Every word in the tables of units, against its size as the calendar has it."""

import math

import pytest

import relmilp as rm
from relmilp.notation import units
from tests.support import close

HOURS = {
    1 / 3600: "s sec secs second seconds Sekunde Sekunden seconde secondes segundo segundos",
    1 / 60: "min mins minute minutes Minuten minuto minutos",
    1: "h hr hrs hour hours FH Std Stunde Stunden heure heures hora horas 時間 小时",
    24: "d day days Tag Tage Tagen jour jours día días 日 天",
    7 * 24: "w wk wks week weeks Woche Wochen semaine semaines semana semanas",
    365 * 24 / 12: "mo mth mths month months Monat Monate Monaten mois mes meses",
    365 * 24: "y a yr yrs year years annum Jahr Jahre Jahren an ans année années año años 年",
    1e3: "kh khr khrs khours",
    1e6: "Mh Mhr Mhrs Mhours",
}
MULTIPLES = {
    1e3: "thousand thousands Tausend Tsd milliers mille mil",
    1e6: "million millions Millionen millón millones Mio",
    1e9: "billion billions Milliarde Milliarden milliard milliards Mrd",
}
PERIODS = {
    1: "hourly stündlich stuendlich horaire horaria horario",
    24: "daily täglich taeglich journalier quotidien diaria diario",
    7 * 24: "weekly wöchentlich woechentlich hebdomadaire semanal",
    365 * 24 / 12: "monthly monatlich mensuel mensual",
    365 * 24: "AFR annual annualised yearly pa p.a. jährlich jaehrlich annuel anual",
}
NAMED_RATES = {1e9: "FIT FITs FPBH", 1e6: "FPMH PMH ppm/h"}


def words(sizes):
    return [(word, size) for size, text in sizes.items() for word in text.split()]


def mean_life(header, cell):
    result = rm.evaluate(rm.Problem([{"part": "a", header: cell}], mission="1e-4 h"), [1])
    return 1e-4 / -math.log1p(-result.unreliability)


@pytest.mark.parametrize(("word", "hours"), words(HOURS))
def test_time(word, hours):
    assert mean_life(f"MTBF ({word})", 5) == close(5 * hours)
    assert mean_life("MTBF", f"5 {word}") == close(5 * hours)
    assert mean_life(f"Failure rate (1/{word})", 0.2) == close(5 * hours)


@pytest.mark.parametrize(("word", "multiple"), words(MULTIPLES))
def test_multiple(word, multiple):
    assert mean_life(f"MTBF ({word} hours)", 5) == close(5 * multiple)


@pytest.mark.parametrize(("word", "hours"), words(PERIODS) + words(NAMED_RATES))
def test_rate(word, hours):
    assert mean_life(f"Failure rate {word}", 0.2) == close(5 * hours)


def test_no_word_is_left_untested():
    for tested, known in ((HOURS, units.HOURS), (MULTIPLES, units.MULTIPLES), (NAMED_RATES, units.NAMED_RATES)):
        assert {units.folded(word) for word, _ in words(tested)} == set(known)
