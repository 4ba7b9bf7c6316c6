<?xml version="1.0" encoding="UTF-8"?>
<!-- A fixed-time plan from lqm-mpc. Load it after the scenario's own additional files. -->
<additional>
    <tlLogic id="A" type="static" programID="lqm-mpc-5d4f76e0" offset="20">
        <phase duration="16" state="GGGrrrrrsrrr" name="phase 2 + phase 5"/>
        <phase duration="3" state="yGGrrrrrsrrr" name="phase 2 + phase 5 yellow"/>
        <phase duration="1" state="rGGrrrrrsrrr" name="phase 2 + phase 5 all-red"/>
        <phase duration="18.9" state="rGGrrrrGGrrr" name="phase 2 + phase 6"/>
        <phase duration="3.6" state="ryyrrrrGGrrr" name="phase 2 yellow + phase 6"/>
        <phase duration="1.5" state="rrsrrrrGGrrr" name="phase 2 all-red + phase 6"/>
        <phase duration="10.9" state="rrsrrrGGGrrr" name="phase 1 + phase 6"/>
        <phase duration="1.1" state="rrsrrrGyyrrr" name="phase 1 + phase 6 yellow"/>
        <phase duration="2.5" state="rrsrrryyyrrr" name="phase 1 yellow + phase 6 yellow"/>
        <phase duration="0.5" state="rrsrrryrsrrr" name="phase 1 yellow + phase 6 all-red"/>
        <phase duration="1" state="rrsrrrrrsrrr" name="phase 1 all-red + phase 6 all-red"/>
        <phase duration="26" state="rrsgGGrrsgGG" name="phase 4 + phase 8"/>
        <phase duration="3" state="rrsyyyrrsyyy" name="phase 4 yellow + phase 8 yellow"/>
        <phase duration="1" state="rrsrrrrrsrrr" name="phase 4 all-red + phase 8 all-red"/>
        <param key="lqm-mpc.format_version" value="1"/>
        <param key="lqm-mpc.rings" value="12 3 1 38.9 3.6 1.5 16 3 1 34.9 3.6 1.5 26 3 1 26 3 1 / 2 1 5 6 4 8"/>
    </tlLogic>
    <tlLogic id="B" type="static" programID="lqm-mpc-5d4f76e0-0" offset="7">
        <phase duration="55" state="GGrrgG" name="EBT EBR WBT"/>
        <phase duration="3" state="yyrryy" name="yellow"/>
        <phase duration="1" state="rrrrrr" name="all-red"/>
        <phase duration="27" state="rrGGrr" name="NBL NBR"/>
        <phase duration="3" state="rryyrr" name="yellow"/>
        <phase duration="1" state="rrrrrr" name="all-red"/>
        <param key="lqm-mpc.format_version" value="1"/>
    </tlLogic>
    <tlLogic id="B" type="static" programID="lqm-mpc-5d4f76e0-1" offset="75">
        <phase duration="57" state="GGrrgG" name="EBT EBR WBT"/>
        <phase duration="3" state="yyrryy" name="yellow"/>
        <phase duration="1" state="rrrrrr" name="all-red"/>
        <phase duration="48" state="rrGGrr" name="NBL NBR"/>
        <phase duration="3" state="rryyrr" name="yellow"/>
        <phase duration="1" state="rrrrrr" name="all-red"/>
        <param key="lqm-mpc.format_version" value="1"/>
    </tlLogic>
    <tlLogic id="B" type="static" programID="lqm-mpc-5d4f76e0-2" offset="30">
        <phase duration="50" state="GGrrgG" name="EBT EBR WBT"/>
        <phase duration="3" state="yyrryy" name="yellow"/>
        <phase duration="1" state="rrrrrr" name="all-red"/>
        <phase duration="32" state="rrGGrr" name="NBL NBR"/>
        <phase duration="3" state="rryyrr" name="yellow"/>
        <phase duration="1" state="rrrrrr" name="all-red"/>
        <param key="lqm-mpc.format_version" value="1"/>
    </tlLogic>
    <WAUT id="lqm-mpc-5d4f76e0-B" refTime="0" startProg="lqm-mpc-5d4f76e0-0">
        <wautSwitch time="25387" to="lqm-mpc-5d4f76e0-1"/>
        <wautSwitch time="25500" to="lqm-mpc-5d4f76e0-2"/>
    </WAUT>
    <wautJunction wautID="lqm-mpc-5d4f76e0-B" junctionID="B"/>
</additional>
