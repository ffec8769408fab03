"""The three kinds of simulation, through the real widgets."""

from core.project.examples import EXAMPLES


def test_a_study_fills_in_and_cancel_keeps_its_finished_rows(user, tmp_path):
    user.go("Simulation")
    user.click("Test the method")
    user.choose(user.control("table"), "When treatment changes too (Table 4)")
    user.type(user.control("replicates"), "300")
    user.click("Run study", wait=False)
    user.qtbot.waitUntil(lambda: user.model.project.study_result is not None, timeout=60_000)
    user.click("Cancel")
    assert "of 10 rows are finished" in user.text()
    assert "agree with the paper's" in user.text()
    user.tab("Gap 1")
    assert "Gap 1: estimates" in user.text()
    user.menu("Export Report…", tmp_path / "study.csv")
    assert "coverage_mcse" in (tmp_path / "study.csv").read_text()


def test_an_own_design_is_opened_for_analysis(user):
    user.go("Simulation")
    user.click("Test the method")
    user.type(user.control("gaps"), "99")
    assert "from 2 to 10" in user.text()
    user.type(user.control("gaps"), "3")
    user.type(user.control("subjects"), "400")
    user.click("Analyse one data set")
    assert user.window.page_name == "Columns"
    assert [sum(gap.entrants) for gap in user.model.prepared.counts] == [400] * 3


def test_a_plan_restates_its_inputs_and_never_passes_for_current(user):
    user.go("Simulation")
    user.click("Plan a study")
    user.type(user.control("conditional_hrs"), "0.5")
    user.type(user.control("replicates"), "40")
    user.click("Find the size", wait=False)
    user.window.go_to("Paper")
    user.choose(user.control("table"), "The true effects behind the designs (Table 1)")
    user.click("Run study")
    user.window.go_to("Planner")
    assert "power of about 80% for a within-subject hazard ratio of 0.5" in user.text()
    assert "Out of date" not in user.text()
    user.type(user.control("conditional_hrs"), "0.9")
    assert "Out of date, for earlier settings: About" in user.text()


def test_a_pilot_fills_in_the_plan_and_a_check_reaches_the_report(user, tmp_path):
    user.window.files.open_example(EXAMPLES[2])
    user.settle()
    user.model.edit("mapping", keep=("age>=75",))
    user.click("Update")
    user.model.edit("checking", replicates=100, conditional_hrs=(1.0,))
    user.click("Can I trust this on my data? Check by simulation")
    assert "In cohorts like this one" in user.text()
    user.go("Results")
    user.click("PDF, HTML or Excel…", tmp_path / "report.html")
    assert "In cohorts like this one" in (tmp_path / "report.html").read_text("utf-8")
    user.model.edit("options", ties="breslow")
    assert user.model.project.current_check is None
    user.window.go_to("Planner")
    user.click("Use the loaded data as a pilot")
    assert 0.4 < user.model.project.planning.study.design.event_rate < 1.2
