# Transport agents and the applications that feed them.

ns2::builtin Agent NsObject setting {fid_ 0} synonym {class_ fid_} plain {agent_addr_ -1 agent_port_ -1 prio_ 0 ttl_ 32}
Agent instproc port {} {$self set agent_port_}
Agent instproc dst-port {} {[$self set peer_] port}
Agent instproc attach-app {kind} {
    set application [new Application/$kind]
    $application attach-agent $self
    return $application
}
Agent instproc attach-source {kind} {$self attach-app $kind}
ns2::inert Agent {listen close}

ns2::builtin Agent/Null Agent
ns2::builtin Agent/UDP Agent setting {packetSize_ 1000}
ns2::builtin Agent/LossMonitor Agent counter {bytes_ npkts_ nlost_} state lastPktTime_ hidden expected_
ns2::inert Agent/LossMonitor clear

ns2::builtin Agent/TCP Agent setting {
    packetSize_ 1000 window_ 20 maxcwnd_ 0 windowInit_ 2 ecn_ 0 syn_ true delay_growth_ true useHeaders_ true
    minrto_ 0.2 timestamps_ false
} fixed {
    overhead_ 0 maxburst_ 0 tcpTick_ 0.01 windowOption_ 1 windowInitOption_ 1 bugFix_ true bugFix_ack_ false
    bugFix_ts_ false bugfix_ss_ 1 singledup_ 1 numdupacks_ 3 numdupacksFrac_ -1 increase_num_ 1 decrease_num_ 0.5
    k_parameter_ 0 l_parameter_ 1 max_ssthresh_ 0 slow_start_restart_ true restart_bugfix_ true rtxcur_init_ 3
    maxrto_ 60 rfc2988_ true timerfix_ true exitFastRetrans_ true noFastRetrans_ false lessCareful_ false
    partial_ack_ false precisionReduce_ true oldCode_ false old_ecn_ 0 eln_ 0 frto_enabled_ 0 sfrto_enabled_ 0
    qs_enabled_ false control_increase_ 0 QOption_ 0 tcpip_base_hdr_size_ 40 updated_rttvar_ true max_connects_ -1
    aggressive_maxburst_ 1 LimTransmitFix_ false cwnd_range_ 0
} counter {
    ndatapack_ ndatabytes_ nrexmitpack_ nrexmitbytes_ nrexmit_
} state {cwnd_ ack_ srtt_ t_seqno_ maxseq_} hidden {
    ssthresh_ rtt_ rttvar_ dupacks_ backoff_ awnd_ seqno_ nackpack_ ncwndcuts_ ncwndcuts1_ necnresponses_
}
ns2::recorded Agent/TCP {send advance advanceby}
Agent/TCP instproc sendmsg {bytes args} {$self send $bytes}
ns2::builtin Agent/TCP/Reno Agent/TCP
ns2::builtin Agent/TCP/Newreno Agent/TCP/Reno fixed {
    newreno_changes_ 0 newreno_changes1_ 1 partial_window_deflation_ 1 exit_recovery_fix_ 0
}
ns2::builtin Agent/TCP/Sack1 Agent/TCP
ns2::builtin Agent/TCP/Linux Agent/TCP setting {delay_growth_ false} fixed {maxrto_ 120}
Agent/TCP/Linux instproc select_ca {name} {
    if {$name in {cubic reno}} {ns2::call $self select_ca $name} else {ns2::refuse "Linux's congestion control $name"}
}
ns2::builtin Agent/TCP/FullTcp Agent/TCP setting {segsize_ 536 segsperack_ 1 interval_ 100ms} fixed {
    data_on_syn_ false reno_fastrecov_ true tcprexmtthresh_ 3
}
foreach name {Tahoe Newreno Sack} {
    ns2::builtin Agent/TCP/FullTcp/$name Agent/TCP/FullTcp
}

ns2::builtin Agent/TCPSink Agent fixed {packetSize_ 40 generateDSacks_ false maxSackBlocks_ 3} counter bytes_
ns2::builtin Agent/TCPSink/Sack1 Agent/TCPSink
foreach name {Agent/TCPSink Agent/TCPSink/Sack1} {
    ns2::builtin $name/DelAck $name setting {interval_ 100ms} fixed {RFC2581_immediate_ack_ true SYN_immediate_ack_ true}
}
unset name

Simulator instproc attach-agent {node agent} {
    set port [expr {[incr ::ns2::ports($node)] - 1}]
    ns2::store $agent node_ $node agent_addr_ [$node id] agent_port_ $port
    ns2::call $agent attach $node $port
}
Simulator instproc detach-agent {node agent} {ns2::call $agent detach}
Simulator instproc simplex-connect {from to} {
    ns2::store $from peer_ $to
    ns2::call $from connect $to
}
Simulator instproc connect {one other} {
    $self simplex-connect $one $other
    $self simplex-connect $other $one
    return $one
}
Simulator instproc create-connection-list {source_kind from sink_kind to id} {
    set agents [list [new Agent/$source_kind] [new Agent/$sink_kind]]
    foreach agent $agents node [list $from $to] {
        $agent set fid_ $id
        $self attach-agent $node $agent
    }
    $self connect {*}$agents
    return $agents
}
Simulator instproc create-connection {args} {lindex [$self create-connection-list {*}$args] 0}
Simulator instproc create-connection-listen {args} {$self create-connection {*}$args}
Simulator instproc nullagent {} {$self set nullAgent_}

ns2::builtin Application NsObject
Application instproc attach-agent {agent} {ns2::store $self agent_ $agent}
Application instproc attach {agent} {$self attach-agent $agent}
Application instproc agent {} {
    if {![info exists ::variables::${self}::agent_]} {
        error "this application is attached to no agent"
    }
    set ::variables::${self}::agent_
}
Application instproc send {bytes} {[$self agent] send $bytes}

ns2::builtin Application/FTP Application
Application/FTP instproc start {} {$self send -1}
Application/FTP instproc stop {} {[$self agent] advance 0}
Application/FTP instproc produce {count} {[$self agent] advance $count}
Application/FTP instproc producemore {count} {[$self agent] advanceby $count}
ns2::builtin Source/FTP Application/FTP plain {maxpkts_ 268435456}
Source/FTP instproc start {} {$self produce [$self set maxpkts_]}

# Applications that write on their own timers.
ns2::builtin Application/Traffic Application
Application/Traffic instproc start {} {ns2::call $self start [$self agent]}
Application/Traffic instproc stop {} {ns2::call $self stop}
ns2::inert Application/Traffic use-rng
ns2::builtin Application/Telnet Application/Traffic setting {interval_ 1s}
ns2::builtin Application/Traffic/Exponential Application/Traffic setting {
    packetSize_ 210 rate_ 64kb burst_time_ 500ms idle_time_ 500ms
}
ns2::builtin Application/Traffic/Pareto Application/Traffic setting {
    packetSize_ 210 rate_ 64kb burst_time_ 500ms idle_time_ 500ms shape_ 1.5
}
ns2::builtin Application/Traffic/CBR Application/Traffic setting {packetSize_ 210 rate_ 448kb random_ 0 maxpkts_ 268435456} synonym {
    packet_size_ packetSize_
} computed interval_

# An interval becomes a rate at once, so a size that is set after it changes the interval.
Application/Traffic/CBR instproc interval_ {args} {
    set bits [expr {8.0 * [$self set packetSize_]}]
    if {[llength $args] == 0} {
        return [expr {$bits / [$self set rate_]}]
    }
    $self set rate_ [expr {$bits / [ns2::converted time [lindex $args 0]]}]
}

# Old scripts have one object for the agent and its source.
otcl::make_class Agent/CBR Agent/UDP
Agent/CBR instproc init {} {
    $self set source_ [$self attach-app Traffic/CBR]
    $self set packetSize_ 210
    $self set interval_ 3.75ms
    $self set random_ 0
}
Agent/CBR instproc start {} {
    foreach name {packetSize_ interval_ random_} {
        [$self set source_] set $name [$self set $name]
    }
    [$self set source_] start
}
Agent/CBR instproc stop {} {[$self set source_] stop}
