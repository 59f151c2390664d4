from app.service.outlook.latest import LatestByArea


def test_each_area_keeps_only_the_value_of_its_latest_version():
    cache = LatestByArea()
    made = iter(range(10))
    asked = [("a", 1), ("b", 1), ("a", 1), ("a", 2), ("b", 1), ("a", 1)]
    assert [cache.get(area, version, lambda: next(made)) for area, version in asked] == [0, 1, 0, 2, 1, 3]
