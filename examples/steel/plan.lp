\ Buy steel now, in 1,000 lb. Make wrenches and pliers next month, in thousands.
\ The hours of the two machines, in thousands, are uncertain: hours.csv replaces them.
Maximize
 profit: 130 wrenches + 100 pliers - 58 steel
Subject To
 molding:    wrenches + pliers <= 23
 assembly:   0.3 wrenches + 0.5 pliers <= 9
 steel_used: 1.5 wrenches + pliers - steel <= 0
End
