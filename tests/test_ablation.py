from benchmarks.ablation import HEURISTICS, SWITCHES
from benchmarks.ablation_cases import groups


def test_each_switch_changes_a_heuristic_that_exists_on_cases_that_exist(structures):
    cases = groups()
    for switch, (off, *meant_for) in SWITCHES.items():
        label, name = switch.split(".")
        assert getattr(HEURISTICS[label], name) != off
        assert all(cases[group] for group in meant_for)
