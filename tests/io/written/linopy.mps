NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  demand(north)#0
 L  demand(NewYork)#1
 L  demand(St.Louis)#2
 L  demand(Baden-Württemberg)#3
 L  stock(1)#4
 L  stock(2)#5
COLUMNS
    buy(1)#0  Obj       -1
    buy(1)#0  stock(1)#4  -1
    buy(2)#1  Obj       -1
    buy(2)#1  stock(2)#5  -1
    extra(1)#2  Obj       -2.5
    extra(1)#2  stock(1)#4  -1
    extra(2)#3  Obj       -2.5
    extra(2)#3  stock(2)#5  -1
    ship(1,north)#4  Obj       3
    ship(1,north)#4  demand(north)#0  1
    ship(1,north)#4  stock(1)#4  1
    ship(1,NewYork)#5  Obj       3
    ship(1,NewYork)#5  demand(NewYork)#1  1
    ship(1,NewYork)#5  stock(1)#4  1
    ship(1,St.Louis)#6  Obj       3
    ship(1,St.Louis)#6  demand(St.Louis)#2  1
    ship(1,St.Louis)#6  stock(1)#4  1
    ship(1,Baden-Württemberg)#7  Obj       3
    ship(1,Baden-Württemberg)#7  demand(Baden-Württemberg)#3  1
    ship(1,Baden-Württemberg)#7  stock(1)#4  1
    ship(2,north)#8  Obj       3
    ship(2,north)#8  demand(north)#0  1
    ship(2,north)#8  stock(2)#5  1
    ship(2,NewYork)#9  Obj       3
    ship(2,NewYork)#9  demand(NewYork)#1  1
    ship(2,NewYork)#9  stock(2)#5  1
    ship(2,St.Louis)#10  Obj       3
    ship(2,St.Louis)#10  demand(St.Louis)#2  1
    ship(2,St.Louis)#10  stock(2)#5  1
    ship(2,Baden-Württemberg)#11  Obj       3
    ship(2,Baden-Württemberg)#11  demand(Baden-Württemberg)#3  1
    ship(2,Baden-Württemberg)#11  stock(2)#5  1
RHS
    RHS_V     demand(north)#0  5
    RHS_V     demand(NewYork)#1  5
    RHS_V     demand(St.Louis)#2  5
    RHS_V     demand(Baden-Württemberg)#3  5
ENDATA
