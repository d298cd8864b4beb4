Creator "a [ tool"
graph [
  directed 1
  # One line for each direction, of the first link only.
  node [ id 0 label "Z&#252;rich" graphics [ x 1.5 y 2.5 label "drawn" ] ]
  node [ id 1 label "A&amp;B" note "] [ [" ]
  node [ id 2 label "c" ]
  edge [ source 0 target 1 LinkSpeedRaw 1e7 delay "1.5ms" ]
  edge [ source 1 target 0 LinkSpeedRaw 1e7 delay "1.5ms" ]
  edge [ source 1 target 2 LinkLabel "GbE" latency_us 2000 ]
  edge [ source 2 target 0 bandwidth "2.5M" length "600 km" ]
]
