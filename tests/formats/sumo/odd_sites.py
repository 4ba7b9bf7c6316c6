"""Scenarios as users bring them. Each writes its files into a folder and returns the configuration."""

import gzip
import re

from formats.sumo.sites import ARMS, FLOWS, crossroads, edge, netconvert, node, program, road, site

NS, EW = "GGgrrrGGgrrr", "rrrGGgrrrGGg"
NS_YELLOW, EW_YELLOW, RED = "yyyrrryyyrrr", "rrryyyrrryyy", "r" * 12
TWO_STAGES = (f"{NS} 17", f"{NS_YELLOW} 3", f"{EW} 23", f"{EW_YELLOW} 3")

SITES = {}


def odd(make):
    SITES[make.__name__] = make
    return make


@odd
def signal_id_is_not_the_junctions(folder):
    return site(folder, crossroads('type="traffic_light" tl="Große_Straße"'))


@odd
def one_signal_over_two_junctions(folder):
    nodes = node("w", -200, 0) + node("e", 200, 0) + node("s", 0, -200) + node("n", 30, 200)
    nodes += node("a", 0, 0, 'type="traffic_light" tl="both"') + node(
        "b", 30, 0, 'type="traffic_light" tl="both"'
    )
    net = netconvert(
        nodes, road("w", "a") + road("a", "b") + road("b", "e") + road("s", "a") + road("n", "b")
    )
    routes = """<flow id="a" from="wa" to="be" end="120" number="20"/>
        <flow id="b" from="sa" to="bn" end="120" number="9"/>"""
    return site(folder, net, routes)


@odd
def shared_link_indices(folder):
    return site(folder, crossroads(roads='numLanes="2"', options="--tls.group-signals"))


@odd
def states_longer_than_the_connections(folder):
    longer = (phase.replace(" ", tail + " ") for phase, tail in zip(TWO_STAGES, ("Gr", "yr", "rG", "ry")))
    return site(folder, additional=program(*longer))


@odd
def crossings_and_persons(folder):
    net = crossroads(options="--sidewalks.guess --crossings.guess")
    walkers = '<personFlow id="p" begin="0" end="100" number="8"><walk from="wc" to="cn"/></personFlow>'
    return site(folder, net, FLOWS + walkers)


@odd
def all_red(folder):
    return site(folder, crossroads(options="--tls.allred.time 2"))


@odd
def no_yellow(folder):
    return site(folder, additional=program(f"{NS} 20", f"{EW} 25"))


@odd
def rare_states(folder):
    phases = ("GGgsrrGGgsrr 20", "yyysrryyysrr 3", "ruuuuuruuuuu 2", "oOOGGgrrrGGg 20", "rrrYYYrrryyy 3")
    return site(folder, additional=program(*phases))


@odd
def next_jumps(folder):
    phases = (f"{NS} 17", f'{NS_YELLOW} 3 next="3"', f"{RED} 30", f"{EW} 23", f'{EW_YELLOW} 3 next="0"')
    return site(folder, additional=program(*phases, more='programID="own" offset="-4"'))


@odd
def several_programs(folder):
    return site(folder, additional=program(f"{RED} 9", more='programID="first"') + program(*TWO_STAGES))


@odd
def offset_changed_in_an_additional_file(folder):
    return site(folder, additional='<tlLogic id="c" programID="0" offset="31"/>')


@odd
def offset_at_begin(folder):
    additional = program(*TWO_STAGES, more='programID="own" offset="begin"')
    return site(folder, routes=FLOWS.replace('end="', 'begin="13" end="'), additional=additional, begin=13)


@odd
def programs_switched_by_time(folder):
    waut = '<WAUT id="day" startProg="0"><wautSwitch time="9000" to="own"/></WAUT>'
    return site(
        folder, additional=program(*TWO_STAGES) + waut + '<wautJunction wautID="day" junctionID="c"/>'
    )


@odd
def actuated(folder):
    return site(folder, crossroads(options="--tls.default-type actuated"))


@odd
def actuated_with_choices(folder):
    bounds = 'minDur="6" maxDur="30"'
    phases = (
        f'{NS} 17 {bounds} next="0 2"',
        f'{RED} 4 next="0"',
        f"{NS_YELLOW} 3",
        f"{EW} 20 {bounds}",
        f"{EW_YELLOW} 3",
    )
    return site(folder, additional=program(*phases, kind="actuated"))


@odd
def nema(folder):
    return site(folder, crossroads(roads='numLanes="3"', options="--tls.default-type NEMA"))


@odd
def switched_off(folder):
    return site(folder, additional='<tlLogic id="c" type="static" programID="off"/>')


@odd
def rail_signal_and_level_crossing(folder):
    nodes = node("c", 0, 0, 'type="rail_crossing"') + node("m", 0, 400, 'type="rail_signal"')
    nodes += node("w", -200, 0) + node("e", 200, 0) + node("s", 0, -600) + node("n", 0, 800)
    rails = "".join(edge(a, b, 'allow="rail"') for a, b in ("sc", "cm", "mn"))
    routes = """<vType id="train" vClass="rail"/><trip id="t" type="train" depart="0" from="sc" to="mn"/>
        <flow id="we" from="wc" to="ce" end="120" number="20"/>"""
    roads = road("w", "c", 'allow="passenger"') + road("c", "e", 'allow="passenger"')
    return site(folder, netconvert(nodes, roads + rails), routes)


@odd
def left_hand_traffic(folder):
    return site(folder, crossroads(roads='numLanes="2"', options="--lefthand"))


@odd
def roundabout(folder):
    nodes = "".join(node(arm, x, y) + node(arm.upper(), x / 10, y / 10) for arm, (x, y) in ARMS.items())
    edges = "".join(road(arm, arm.upper()) for arm in ARMS) + "".join(
        edge(*pair) for pair in ("WS", "SE", "EN", "NW")
    )
    routes = """<flow id="a" from="wW" to="Nn" end="120" number="20"/>
        <flow id="b" from="sS" to="Ww" end="120" number="9"/>"""
    return site(
        folder, netconvert(nodes, edges + '<roundabout nodes="W S E N" edges="WS SE EN NW"/>'), routes
    )


@odd
def bus_bicycle_and_tram_lanes(folder):
    classes = ("pedestrian", "bicycle", "bus", "passenger", "tram")
    lanes = "".join(f'<lane index="{index}" allow="{name}"/>' for index, name in enumerate(classes))
    routes = "".join(
        f"""<vType id="{name}" vClass="{name}"/>
            <flow id="{name}" type="{name}" from="wc" to="ce" end="99" number="{number}"/>"""
        for number, name in enumerate(classes[1:], 2)
    )
    return site(folder, crossroads(roads='numLanes="5"', lanes=lanes), routes)


@odd
def very_short_edges(folder):
    nodes = node("c", 0, 0, 'type="traffic_light"') + node("v", -3, 0) + node("u", -4, 0)
    nodes += "".join(node(arm, *place) for arm, place in ARMS.items())
    edges = "".join(road(*pair) for pair in ("wu", "ce", "sc", "nc")) + "".join(
        road(*pair, 'length="0.1"') for pair in ("uv", "vc")
    )
    return site(folder, netconvert(nodes, edges), FLOWS.replace('"wc"', '"wu"'))


@odd
def no_signal(folder):
    return site(folder, crossroads('type="priority"'))


@odd
def no_internal_lanes(folder):
    return site(folder, crossroads(options="--no-internal-links"))


@odd
def gzipped(folder):
    names = {"net_file": "a.net.xml", "route_files": "a.rou.xml", "additional_files": "a.add.xml"}
    additional = program(*TWO_STAGES) + '<inductionLoop id="d" lane="wc_0" pos="5" file="loop.xml"/>'
    config = site(folder, additional=additional, **{option: f"{name}.gz" for option, name in names.items()})
    for name in names.values():
        (folder / f"{name}.gz").write_bytes(gzip.compress((folder / name).read_bytes()))
        (folder / name).unlink()
    return config


@odd
def spaces_and_accents(folder):
    config = site(folder / "Köln Süd, 100%", route_files="a.rou.xml , más viajes.xml")
    more = '<routes><trip id="t" depart="7" from="nc" to="cw"/></routes>'
    (config.parent / "más viajes.xml").write_text(more)
    return config


@odd
def clock_times_and_a_late_begin(folder):
    routes = '<trip id="early" depart="14:59:00" from="wc" to="ce"/>'
    routes += FLOWS.replace('end="120"', 'begin="15:00:07" end="15:02:00"')
    routes += """<trip id="t" depart="0:15:01:30" from="nc" to="cw"/>
        <trip id="late" depart="16:00:00" from="nc" to="cw"/>"""
    additional = program(*TWO_STAGES, more='programID="own" offset="11"')
    return site(folder, routes=routes, additional=additional, begin="15:00:07", end="15:03:20")


@odd
def no_end(folder):
    return site(folder, end=None)


@odd
def half_second_steps(folder):
    return site(folder, step_length=0.5)


@odd
def two_second_steps(folder):
    phases = (re.sub(r"\d+", lambda match: str(int(match[0]) + 1), phase) for phase in TWO_STAGES)
    return site(
        folder,
        routes='<vType id="DEFAULT_VEHTYPE" tau="2"/>' + FLOWS,
        additional=program(*phases),
        step_length=2,
    )


@odd
def routes_of_every_form(folder):
    ring = "".join(road(*pair) for pair in ("wc", "ce", "sc", "nc", "en", "nw"))
    nodes = node("c", 0, 0, 'type="traffic_light"') + "".join(
        node(arm, *place) for arm, place in ARMS.items()
    )
    additional = """<route id="named" edges="sc cn"/>
        <busStop id="stop" lane="en_0" startPos="20" endPos="50"/>
        <taz id="south" edges="sc cs"/><taz id="east"><tazSink id="ce" weight="1"/></taz>"""
    routes = """
        <routeDistribution id="one"><route edges="ec cw" probability="3"/>
            <route edges="ec cs" probability="0"/>
        </routeDistribution>
        <vehicle id="named" depart="0" route="named"/>
        <vehicle id="drawn" depart="1" route="one"/>
        <vehicle id="twice" depart="6"><route edges="wc ce en nw wc cs"/></vehicle>
        <vehicle id="ends_at_the_signal" depart="7"><route edges="sc"/></vehicle>
        <trip id="via" depart="8" from="sc" via="en" to="nw"/>
        <trip id="stops" depart="12" from="sc" to="nw"><stop busStop="stop" duration="5"/></trip>
        <trip id="same_edge" depart="13" from="nw" to="nw"/>
        <trip id="zones" depart="16" fromTaz="south" toTaz="east"/>
        <trip id="junctions" depart="20" fromJunction="s" toJunction="w"/>"""
    return site(folder, netconvert(nodes, ring), routes, additional, junction_taz="true")


@odd
def flows_of_every_form(folder):
    routes = """
        <flow id="number" from="wc" to="ce" number="11"/>
        <flow id="period" from="sc" to="cn" end="100" period="7"/>
        <flow id="rate" from="ec" to="cs" end="0:02:00" vehsPerHour="250"/>
        <flow id="certain" from="nc" to="cw" end="3" probability="1"/>
        <interval begin="20" end="60"><flow id="inside" from="nc" to="cs" number="5"/></interval>
        <flow id="both" from="nc" to="ce" begin="70" period="9" number="4"/>"""
    return site(folder, routes=routes)


@odd
def trips_with_no_route(folder):
    routes = FLOWS + '<trip id="t" depart="3" from="cw" to="ce"/>'
    return site(
        folder,
        routes=routes + '<vehicle id="v" depart="4"><route edges="nc cw sc"/></vehicle>',
        ignore_route_errors="true",
    )
