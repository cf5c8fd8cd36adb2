\ Two of four clinics, for as many of three villages' people as can be reached.
Maximize
 people: 900 hill + 400 lake + 250 ford
Subject To
 near_hill: hill - north - east <= 0
 near_lake: lake - east - south <= 0
 near_ford: ford - west <= 0
 budget: north + east + south + west <= 2
Binaries
 north east south west hill lake ford
End
