# Nodes, links, queues, losses and failures.

namespace eval ::ns2 {
    variable nodes {}
    variable domains 0

    proc link {from to} {
        if {![info exists ::ns2::links($from,$to)]} {
            error "there is no link from node [$from id] to node [$to id]"
        }
        return $::ns2::links($from,$to)
    }

    # For a node, or for the links between two.
    proc switch_to {state nodes} {
        if {[llength $nodes] == 1} {
            return [call [lindex $nodes 0] $state]
        }
        call [link {*}$nodes] $state
        if {[info exists ::ns2::links([join [lreverse $nodes] ,])]} {
            call [link {*}[lreverse $nodes]] $state
        }
    }

    # Goes on failing and repairing until `finish`, and then stays up.
    proc alternate {model state lengths finish nodes} {
        set length [dict get $lengths $state]
        set time [expr {$::ns2::now + ($model eq "Exponential" ? $length * [$::defaultRNG exponential] : $length)}]
        set next [expr {$state eq "up" ? "down" : "up"}]
        if {$finish eq "-" || $time <= $finish} {
            schedule $time "[list ns2::switch_to $next $nodes]; [list ns2::alternate $model $next $lengths $finish $nodes]"
        } elseif {$next eq "up"} {
            schedule $finish [list ns2::switch_to up $nodes]
        }
    }
}

ns2::builtin Node NsObject setting {X_ 0 Y_ 0} fixed {multiPath_ 0} plain {Z_ 0}
Node instproc init {args} {
    ns2::store $self id_ [llength $::ns2::nodes] address_ [llength $::ns2::nodes] rtsize_ 0
    lappend ::ns2::nodes $self
    set ::variables::Node::nn_ [llength $::ns2::nodes]
}
set ::variables::Node::nn_ 0
Node instproc id {} {set ::variables::${self}::id_}
Node instproc node-addr {} {$self set id_}
Node instproc attach {agent args} {$::ns2::simulator attach-agent $self $agent}
Node instproc detach {agent args} {$::ns2::simulator detach-agent $self $agent}
ns2::inert Node {color shape label label-color label-at add-mark delete-mark}
# Which classifier finds a route makes no difference to it.
Node proc enable-module {name} {if {$name ni {VC Base Hier}} {ns2::refuse "the node module $name"}}

Simulator instproc node {args} {
    set node [new Node]
    ns2::store $self Node_([$node id]) $node
    ns2::equip $node
    return $node
}
Simulator instproc get-node-by-id {id} {lindex $::ns2::nodes $id}
Simulator instproc all-nodes-list {} {return $::ns2::nodes}
Simulator instproc get-number-of-nodes {} {llength $::ns2::nodes}

# The nodes may come one by one or in lists, and a name may stand before them.
proc Domain {args} {
    set nodes [concat {*}$args]
    set name d$::ns2::domains
    incr ::ns2::domains
    if {![info exists ::otcl::class_of([lindex $nodes 0])] && ![string is digit [lindex $nodes 0]]} {
        set nodes [lassign $nodes name]
    }
    foreach node $nodes {
        ns2::call [expr {[string is digit $node] ? [lindex $::ns2::nodes $node] : $node}] domain $name
    }
}
Simulator instproc domain {args} {Domain {*}$args}
Simulator instproc Domain {args} {Domain {*}$args}

ns2::builtin Queue NsObject setting {limit_ 50} fixed {blocked_ false interleave_ false acksfirst_ false ackfromfront_ false}
ns2::builtin Queue/DropTail Queue setting {queue_in_bytes_ false mean_pktsize_ 500} fixed {drop_front_ false}
ns2::builtin Queue/RED Queue setting {
    thresh_ 0 maxthresh_ 0 q_weight_ -1 linterm_ 10 gentle_ true setbit_ false bytes_ true queue_in_bytes_ true
    mean_pktsize_ 500 targetdelay_ 5ms mark_p_ 0.1 use_mark_p_ true
} fixed {
    wait_ true drop_tail_ true drop_front_ false drop_rand_ false adaptive_ 0 feng_adaptive_ 0 cautious_ 0 ns1_compat_ false
} state curq_ hidden {ave_ prob1_}

# One object stands for a link and for its wire.
ns2::builtin Link NsObject
ns2::builtin SimpleLink Link setting {bandwidth_ 1.5Mb delay_ 100ms cost_ 1}
SimpleLink instproc link {} {return $self}
SimpleLink instproc queue {} {set ::variables::${self}::queue_}
SimpleLink instproc src {} {$self set fromNode_}
SimpleLink instproc dst {} {$self set toNode_}
SimpleLink instproc bw {} {$self set bandwidth_}
SimpleLink instproc delay {} {$self set delay_}
SimpleLink instproc qsize {} {[$self queue] set limit_}
SimpleLink instproc cost {value} {$self set cost_ $value}
SimpleLink instproc cost? {} {$self set cost_}
SimpleLink instproc errormodule {model} {ns2::call $self loses $model}
SimpleLink instproc insert-linkloss {model} {ns2::call $self loses $model}
SimpleLink instproc install-error {model} {ns2::call $self loses $model}
ns2::recorded SimpleLink {up down}
ns2::inert SimpleLink {dynamic trace-dynamics orient color label}

Simulator instproc simplex-link {from to bandwidth delay kind args} {
    set link [set ::ns2::links($from,$to) [new SimpleLink]]
    ns2::store $link bandwidth_ [ns2::converted rate $bandwidth] delay_ [ns2::converted time $delay]
    ns2::store $link queue_ [new Queue/$kind] link_ $link fromNode_ $from toNode_ $to
    ns2::store $self link_([$from id]:[$to id]) $link
    ns2::record call $::ns2::instant $link $::ns2::born($link) joins $from $to [$link queue]
    if {[info exists ::ns2::trace_of_all]} {
        ns2::call $link traces $::ns2::trace_of_all
    }
}
Simulator instproc duplex-link {one other args} {
    $self simplex-link $one $other {*}$args
    $self simplex-link $other $one {*}$args
}
Simulator instproc duplex-link-of-interfaces {args} {$self duplex-link {*}$args}
Simulator instproc link {from to} {
    lassign [lmap node [list $from $to] {expr {[string is digit $node] ? [lindex $::ns2::nodes $node] : $node}}] from to
    if {[info exists ::ns2::links($from,$to)]} {return $::ns2::links($from,$to)}
}
Simulator instproc get-link {from to} {$self link $from $to}
Simulator instproc all-links-list {} {dict values [array get ::ns2::links]}
Simulator instproc queue-limit {from to limit} {[[ns2::link $from $to] queue] set limit_ $limit}
Simulator instproc cost {from to cost} {[ns2::link $from $to] cost $cost}
foreach name {bandwidth delay} {
    Simulator instproc $name {from to value {ways simplex}} [string map [list NAME ${name}_] {
        [ns2::link $from $to] set NAME $value
        if {$ways eq "duplex"} {[ns2::link $to $from] set NAME $value}
    }]
}
unset name

ns2::builtin ErrorModel NsObject setting {rate_ 0 enable_ 1} fixed {markecn_ false delay_pkt_ false}
ErrorModel instproc unit {unit} {if {$unit ni {pkt packet EU_PKT}} {ns2::refuse "losses by the $unit"}}
ErrorModel instproc ranvar {variable} {
    if {$::ns2::base($variable) ne "RandomVariable/Uniform" || [$variable set min_] != 0 || [$variable set max_] != 1} {
        ns2::refuse "an ErrorModel whose variable is not uniform from 0 to 1"
    }
}
ns2::inert ErrorModel drop-target
ns2::builtin ErrorModel/Uniform ErrorModel
ErrorModel/Uniform instproc init {rate {unit pkt}} {$self set rate_ $rate; $self unit $unit}
Simulator instproc lossmodel {model from to} {[ns2::link $from $to] errormodule $model}
Simulator instproc link-lossmodel {model from to} {[ns2::link $from $to] errormodule $model}

Simulator instproc rtproto {protocol args} {
    if {$protocol ni {Static Session DV LS} || [llength $args] > 0} {
        return [ns2::refuse "`rtproto $protocol`[expr {[llength $args] > 0 ? { for some nodes} : {}}]"]
    }
    ns2::call $self routes $protocol
}
Simulator instproc compute-routes {} {if {$::ns2::has_begun} {ns2::refuse "`compute-routes` during the run"}}
Simulator instproc rtmodel-at {time state args} {ns2::schedule $time [list ns2::switch_to $state $args]}

# The parameters are the lengths up and down; a start may stand before them, and then a finish after.
Simulator instproc rtmodel {model parameters args} {
    if {$model ni {Deterministic Exponential}} {
        return [ns2::refuse "`rtmodel $model`"]
    }
    set values [list 0.5 [expr {$model eq "Exponential" ? 10 : 2}] 1 -]
    set at [expr {[llength $parameters] == 2}]
    foreach value $parameters {
        if {$value ne "-"} {lset values $at $value}
        incr at
    }
    lassign $values start up down finish
    ns2::schedule $start [list ns2::alternate $model up [list up $up down $down] $finish $args]
}
