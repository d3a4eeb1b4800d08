\ Four quarters. Capacity is leased for the year; what is not made in time is bought in at a premium.
Minimize
 cost: 6 capacity
   + 10 make_q1 + 10 make_q2 + 11 make_q3 + 11 make_q4
   + 25 rush_q1 + 25 rush_q2 + 25 rush_q3 + 25 rush_q4
   + stock_q1 + stock_q2 + stock_q3 + stock_q4
Subject To
 demand_q1: make_q1 + rush_q1 - stock_q1 = 80
 demand_q2: stock_q1 + make_q2 + rush_q2 - stock_q2 = 110
 demand_q3: stock_q2 + make_q3 + rush_q3 - stock_q3 = 150
 demand_q4: stock_q3 + make_q4 + rush_q4 - stock_q4 = 100
 line_q1: make_q1 - capacity <= 0
 line_q2: make_q2 - capacity <= 0
 line_q3: make_q3 - capacity <= 0
 line_q4: make_q4 - capacity <= 0
End
