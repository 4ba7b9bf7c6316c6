"""A controller that is told wrong capacities learns the plant's."""

from dataclasses import replace

import pytest
from plants.streets import crossing

from lqm_mpc import run
from lqm_mpc.controllers import MPC, RealtimeMPC


def with_main_saturation(scenario, factor):
    main, *others = scenario.network.links
    main = replace(main, saturation_veh_per_s=factor * main.saturation_veh_per_s)
    return replace(scenario, network=replace(scenario.network, links=(main, *others)))


@pytest.mark.parametrize("kind", [MPC, RealtimeMPC])
@pytest.mark.parametrize("factor", [0.6, 1.0])
def test_the_saturation_flow_is_learnt(kind, factor):
    stated = crossing(0.16, 0.12, end_s=900)

    class Misinformed(kind):
        def start(self, scenario):
            return super().start(stated)

    controller = Misinformed()
    run(with_main_saturation(stated, factor), controller)
    main, side = controller._discharge.factors[:2, 0]
    # The estimate is drawn towards the stated value, and goes about three quarters of the way.
    assert main == pytest.approx(factor, abs=0.05 + (1 - factor) / 4) and side == pytest.approx(1, abs=0.08)
