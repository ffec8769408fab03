"""The Data page asks what a file leaves open."""

from tests.support import REFERENCE, switching


def test_each_tables_spelling_is_asked_and_settled_by_a_click(user, tmp_path):
    events, subjects = tmp_path / "events.csv", tmp_path / "subjects.csv"
    switching().replace("north", "léčba").to_csv(events, index=False, encoding="cp1250")
    subjects.write_bytes("id,town\n1,Plzeň\n2,Brno\n".encode("cp1250"))
    user.open(events)
    user.go("Data")
    assert "“léèba”" in user.text()
    user.click("“léčba”: Central European (cp1250)")
    assert "“léèba”" not in user.text()
    user.click("Add tables…", subjects)
    user.go("Data")
    user.click("“Plzeň”: Central European (cp1250)")
    assert user.model.prepared.subjects.column("town").cell(0) == "Plzeň"
    assert not user.page.question.isVisible()


def test_the_time_zone_is_offered_where_a_file_lacks_it(user):
    user.open(REFERENCE / "formats" / "no-zone.rds")
    user.go("Data")
    user.click("Reading the file")
    assert user.page.panel.control("time_zone").isVisible()
    user.click("Read them in Europe/Berlin")
    assert user.model.prepared.table.column("day").cell(0) == "2024-01-15"
