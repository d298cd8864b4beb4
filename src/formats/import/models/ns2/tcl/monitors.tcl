# Traces, queue monitors, and traced variables.

namespace eval ::ns2 {
    # ns-2 writes a traced variable at each change. Here it is looked at this often.
    variable POLLS_PER_SECOND 100
    variable polls 0
    # Each is an object and one of its variables.
    variable polled {}

    # The name of the result that a channel writes to, or else nothing.
    proc trace_file {channel} {
        if {[info exists ::ns2::file_of($channel)]} {
            return $::ns2::file_of($channel)
        }
        note "Wrote no trace to $channel, which is not a file."
    }

    proc poll_until {time} {
        variable polls
        variable POLLS_PER_SECOND
        if {[llength $::ns2::polled] == 0} {
            set polls [expr {entier(ceil($time * $POLLS_PER_SECOND))}]
        }
        for {} {$polls < $time * $POLLS_PER_SECOND} {incr polls} {
            move_to [expr {double($polls) / $POLLS_PER_SECOND}]
            foreach {object name} $::ns2::polled {
                set value [counter $object $name]
                upvar #0 ::ns2::last_polled($object,$name) last ::variables::${object}::channel_ channel
                if {[info exists channel] && $channel in [chan names] && (![info exists last] || $last != $value)} {
                    puts $channel [$object trace_line $name [set last $value]]
                }
            }
        }
    }

    foreach class {Agent/TCP Queue/RED} {
        $class instproc attach {channel} {$self set channel_ $channel}
        $class instproc attach-trace {channel} {$self attach $channel}
        $class instproc trace {name args} {
            if {$name ni {cwnd_ ack_ t_seqno_ maxseq_ srtt_ curq_}} {
                return [ns2::note "Wrote no trace of $name, which is not recorded."]
            }
            ns2::note "Traced variables are written every 10 ms, and not at each change."
            lappend ::ns2::polled $self $name
        }
    }
}

Agent/TCP instproc tracevar {name} {$self trace $name}
Agent/TCP instproc trace_line {name value} {
    set ends [concat {*}[lmap end [list $self [$self set peer_]] {list [$end set agent_addr_] [$end port]}]]
    format "%-8.5f %-2d %-2d %-2d %-2d %s [expr {$name eq {cwnd_} ? {%-6.3f} : {%s}}]" $::ns2::now {*}$ends $name $value
}
Queue/RED instproc trace_line {name value} {format "Q %g %s" $::ns2::now $value}

# As in ns-2, only the links that are made afterwards are traced.
Simulator instproc trace-all {channel} {set ::ns2::trace_of_all [ns2::trace_file $channel]}
Simulator instproc trace-queue {from to {channel ""}} {
    if {$channel ne ""} {[ns2::link $from $to] trace $self $channel}
}
SimpleLink instproc trace {simulator channel args} {ns2::call $self traces [ns2::trace_file $channel]}
foreach name {namtrace-all namtrace-all-wireless namtrace-queue} {
    Simulator instproc $name args {ns2::note "Wrote nothing for the animator nam."}
}
unset name
Simulator instproc eventtrace-all {args} {ns2::note "Wrote no trace of TCP's events."}
Simulator instproc get-ns-traceall {} {}
Simulator instproc get-nam-traceall {} {}

ns2::builtin QueueMonitor NsObject counter {
    parrivals_ pdepartures_ pdrops_ barrivals_ bdepartures_ bdrops_ packet_seconds byte_seconds
} state {pkts_ size_} hidden pmarks_
QueueMonitor instproc reset {} {
    foreach name {parrivals_ pdepartures_ pdrops_ barrivals_ bdepartures_ bdrops_ packet_seconds byte_seconds} {
        $self set $name 0
    }
}
QueueMonitor instproc get-pkts-integrator {} {new QueueIntegrator $self packet_seconds}
QueueMonitor instproc get-bytes-integrator {} {new QueueIntegrator $self byte_seconds}
QueueMonitor instproc trace {args} {ns2::note "Wrote no trace of a queue monitor's every change."}

otcl::make_class QueueIntegrator Object
QueueIntegrator instproc init {monitor counter} {set ::variables::${self}::source [list $monitor set $counter]}
QueueIntegrator instproc set {name args} {if {$name eq "sum_"} {{*}[$self next source] {*}$args}}

Simulator instproc monitor-queue {from to channel {interval 0.1}} {
    set link [ns2::link $from $to]
    foreach {name value} [list qMonitor_ [new QueueMonitor] qtrace_ $channel sampleInterval_ $interval lastSample_ {0 0 0}] {
        $link set $name $value
    }
    ns2::call [$link set qMonitor_] monitors $link
    $link set qMonitor_
}
SimpleLink instproc start-tracing {} {[$self set qMonitor_] trace}

# Writes the queue's mean bytes and packets since the last sample, and then its counts.
SimpleLink instproc queue-sample-timeout {} {
    $self instvar qMonitor_ qtrace_ sampleInterval_ lastSample_
    set sample [list $::ns2::now [$qMonitor_ set byte_seconds] [$qMonitor_ set packet_seconds]]
    lassign [lmap new $sample old $lastSample_ {expr {$new - $old}}] elapsed bytes packets
    set lastSample_ $sample
    set means [lmap sum [list $bytes $packets] {expr {$elapsed > 0 ? double($sum) / $elapsed : 0}}]
    set counts [lmap name {parrivals_ pdepartures_ pdrops_ barrivals_ bdepartures_ bdrops_} {$qMonitor_ set $name}]
    puts $qtrace_ [list [$::ns2::simulator now] [[$self src] id] [[$self dst] id] {*}$means {*}$counts]
    ns2::schedule [expr {$::ns2::now + $sampleInterval_}] [list $self queue-sample-timeout]
}
