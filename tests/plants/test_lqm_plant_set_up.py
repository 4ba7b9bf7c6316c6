from dataclasses import replace

import lqm_mpc as lqm
from lqm_mpc import Demand, Link, Network, Profile, Scenario


def listing(vehicles):
    demand = Demand("road", Profile.constant(0.0), tuple((float(second), 1.0) for second in range(vehicles)))
    return Scenario("road", Network([Link("road", 100, 10)]), [demand], 60)


def test_a_run_takes_nothing_from_the_run_before_it():
    few, many = listing(3), listing(7)
    assert few == many, "listed departures do not count in a comparison"
    counted = [lqm.run(scenario, "fixed").metrics["vehicles"] for scenario in (few, few, many, few)]
    assert counted == [3, 3, 7, 3]
    assert lqm.run(replace(few, end_s=2), "fixed").metrics["vehicles"] == 2
