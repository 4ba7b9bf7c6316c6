import math, sys, time
from random import Random
from dataclasses import replace
import numpy as np
from control.driving import *
from lqm_mpc.control.safety import SafetyLayer
from lqm_mpc.network import *
from lqm_mpc.network.ring_signal import ring_signal
from lqm_mpc.model.signals.machine import *
from lqm_mpc.model.signals.records import LETTERS
import lqm_mpc; print(lqm_mpc.__file__)
def rings(r):
    T=lambda: r.randrange(26)/10 if tenths else r.randrange(3)
    tenths=r.random()<.5; phases=[]
    for b in range(1,r.randint(1,3)+1):
        for ring in sorted(r.sample([1,2,3],r.randint(1,3))):
            for _ in range(r.randint(1,2)):
                n,low=len(phases)+1,3+T()
                walk=dict(walk_s=1,ped_clearance_s=2,crossing=f"p{n}") if r.random()<.1 else {}
                phases.append(RingPhase(n,f"g{n}"+" x"*(r.random()<.25),yielding="z"*(r.random()<.2),min_s=low,max_s=low+8*T(),all_red_s=T(),ring=ring,barrier=b,yellow_s=2+T(),**walk))
    return ring_signal("a",Rings(phases,right_on_red="x"*(r.random()<.3)))
def one(signal,seed,skip,plan=None,values=(0,0,-1,6.3,12,20,math.inf),chance=.2):
    r=Random(seed); net=network_of(signal); begin=seed%97
    old=SafetyLayer(net,plan,begin,skip); new=SignalMachine([signal],[plan],begin,begin+400,step_s=1,skip_stages=skip)
    decide=at_random(net,r,values,chance); hist=[]
    for t in range(begin,begin+400):
        a=old.status(t); first,run,shown=new.status()
        if not (np.allclose(a.running_s,run,equal_nan=True) and a.phase[0]==first[0] and np.allclose(a.shown_s,shown)): return t,'status',a.running_s,run,a.shown_s,shown,hist[-4:]
        ask=decide(t,a)
        if t==begin and not ask.get(signal.id): ask={signal.id:[9.]}
        old.request(ask)
        if ask.get(signal.id): new.request(0,ask[signal.id]); hist.append((t,ask[signal.id]))
        old.tick(t); new.advance(t+1); new.take_switches()
        s="".join(LETTERS[c] for c in new.units.groups["letter"][0])
        if s!=old.states()[0]: return t,old.states()[0],s,hist[-3:]
t0=time.time(); one(THREE,1,False); print("compile",time.time()-t0)
import lqm_mpc as lqm
real=[s for n in ("cologne8/cologne8","ingolstadt7/ingolstadt7") for s in lqm.load(f"../shared/networks/{n}.sumocfg").network.signals]
for name,make in (("odd",lambda r:r.choice(ODD)),("real",lambda r:r.choice(real)),("rings",rings)):
    bad=[]
    for seed in range(int(sys.argv[1])):
        r=Random(seed); s=make(r)
        if r.random()<.3:
            lo,hi=s.possible_cycle_s
            if lo<=s.cycle_s<=hi: s=replace(s,min_cycle_s=math.floor(lo+(s.cycle_s-lo)*r.random()) if r.random()<.6 else None,max_cycle_s=math.ceil(s.cycle_s+10*r.random()))
        if d:=one(s,seed,seed%2==0): bad.append((seed,s,d))
    print(name,len(bad),[(b[0],b[1].id[:8],b[2][0]-b[0]%97) for b in bad[:12]])
    for seed,s,d in bad[:2]: print(seed,s.min_cycle_s,s.max_cycle_s,[(p.state,p.duration_s,p.bounds_s,p.ring,p.barrier) for p in s.phases],*d,sep="\n  ")
