max

obj:

+3.0 ship(1,north)#4
+3.0 ship(1,NewYork)#5
+3.0 ship(1,St.Louis)#6
+3.0 ship(1,Baden-Württemberg)#7
+3.0 ship(2,north)#8
+3.0 ship(2,NewYork)#9
+3.0 ship(2,St.Louis)#10
+3.0 ship(2,Baden-Württemberg)#11
-1.0 buy(1)#0
-1.0 buy(2)#1
-2.5 extra(1)#2
-2.5 extra(2)#3


s.t.

demand(north)#0:
+1.0 ship(1,north)#4
+1.0 ship(2,north)#8
<= 5.0
demand(NewYork)#1:
+1.0 ship(1,NewYork)#5
+1.0 ship(2,NewYork)#9
<= 5.0
demand(St.Louis)#2:
+1.0 ship(1,St.Louis)#6
+1.0 ship(2,St.Louis)#10
<= 5.0
demand(Baden-Württemberg)#3:
+1.0 ship(1,Baden-Württemberg)#7
+1.0 ship(2,Baden-Württemberg)#11
<= 5.0
stock(1)#4:
+1.0 ship(1,north)#4
+1.0 ship(1,NewYork)#5
+1.0 ship(1,St.Louis)#6
+1.0 ship(1,Baden-Württemberg)#7
-1.0 buy(1)#0
-1.0 extra(1)#2
<= -0.0
stock(2)#5:
+1.0 ship(2,north)#8
+1.0 ship(2,NewYork)#9
+1.0 ship(2,St.Louis)#10
+1.0 ship(2,Baden-Württemberg)#11
-1.0 buy(2)#1
-1.0 extra(2)#3
<= -0.0


bounds

+0.0 <=  buy(1)#0 <= +inf
+0.0 <=  buy(2)#1 <= +inf
+0.0 <=  extra(1)#2 <= +inf
+0.0 <=  extra(2)#3 <= +inf
+0.0 <=  ship(1,north)#4 <= +inf
+0.0 <=  ship(1,NewYork)#5 <= +inf
+0.0 <=  ship(1,St.Louis)#6 <= +inf
+0.0 <=  ship(1,Baden-Württemberg)#7 <= +inf
+0.0 <=  ship(2,north)#8 <= +inf
+0.0 <=  ship(2,NewYork)#9 <= +inf
+0.0 <=  ship(2,St.Louis)#10 <= +inf
+0.0 <=  ship(2,Baden-Württemberg)#11 <= +inf
end
