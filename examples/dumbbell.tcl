# An ns-2 script: TCP and constant-rate traffic share a bottleneck. Its argument is the number of TCP flows.
# It runs in ns-2 too.
set flows [expr {$argc > 0 ? [lindex $argv 0] : 2}]
set ns [new Simulator]
set trace [open out.tr w]
set windows [open cwnd.txt w]
$ns trace-all $trace

set left [$ns node]
set right [$ns node]
$ns duplex-link $left $right 2Mb 20ms DropTail
$ns queue-limit $left $right 15

for {set i 0} {$i < $flows} {incr i} {
    set host [$ns node]
    $ns duplex-link $host $left 10Mb [expr {2 + 3 * $i}]ms DropTail
    set tcp($i) [$ns create-connection TCP/Newreno $host TCPSink $right $i]
    $ns at [expr {0.1 * $i}] "[$tcp($i) attach-app FTP] start"
}

set udp [new Agent/UDP]
set sink [new Agent/LossMonitor]
$ns attach-agent $left $udp
$ns attach-agent $right $sink
$ns connect $udp $sink
set cbr [$udp attach-app Traffic/CBR]
$cbr set rate_ 300kb
$ns at 2 "$cbr start"

proc record {} {
    global ns tcp windows
    puts $windows "[format %.1f [$ns now]] [$tcp(0) set cwnd_]"
    $ns at [expr {[$ns now] + 0.1}] record
}

proc finish {} {
    global ns tcp sink trace windows
    puts "The first TCP flow had [expr {[$tcp(0) set ack_] + 1}] segments acknowledged."
    puts "The constant-rate flow delivered [$sink set npkts_] packets, and lost [$sink set nlost_]."
    $ns flush-trace
    close $trace
    close $windows
    exit 0
}

$ns at 0 record
$ns at 20 finish
$ns run
