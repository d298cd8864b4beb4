# Evaluates the script's events in order of time. No packet moves meanwhile.

namespace eval ::ns2 {
    # A binary heap. Each event is its time, its serial number, its script and its place.
    variable agenda {}
    variable is_halted 0
    # 100 days, the longest run.
    variable MAX_SECONDS 8640000

    proc is_before {one other} {
        expr {[lindex $one 0] < [lindex $other 0] || ([lindex $one 0] == [lindex $other 0] && [lindex $one 1] < [lindex $other 1])}
    }

    proc schedule {time script} {
        variable agenda
        set event [list [expr {double([converted number $time])}] [incr ::ns2::events] $script [place]]
        if {[lindex $event 0] < $::ns2::now} {
            error "an event cannot be scheduled in the past"
        }
        for {set at [llength $agenda]} {$at > 0} {set at $parent} {
            set parent [expr {($at - 1) / 2}]
            if {![is_before $event [lindex $agenda $parent]]} break
            lset agenda $at [lindex $agenda $parent]
        }
        lset agenda $at $event
        return $::ns2::events
    }

    proc take_next {} {
        variable agenda
        set first [lindex $agenda 0]
        set last [lindex $agenda end]
        # Emptying the variable leaves the list unshared, so that it is cut in place.
        set agenda [lreplace $agenda[set agenda {}] end end]
        for {set at 0} {[set child [expr {2 * $at + 1}]] < [llength $agenda]} {set at $child} {
            if {$child + 1 < [llength $agenda] && [is_before [lindex $agenda $child+1] [lindex $agenda $child]]} {
                incr child
            }
            if {![is_before [lindex $agenda $child] $last]} break
            lset agenda $at [lindex $agenda $child]
        }
        if {[llength $agenda] > 0} {
            lset agenda $at $last
        }
        return $first
    }

    proc move_to {time} {
        variable now $time
        variable instant [expr {entier($time * 1e12 + 0.5)}]
    }

    # Whether a script, or a procedure or method that it names, would end the run.
    proc is_final {script} {
        foreach word [regexp -all -inline {[\w-]+} $script] {
            foreach command [list {*}[info procs ::$word] {*}[dict values [array get ::otcl::methods *,$word]]] {
                append script " " [info body $command]
            }
        }
        regexp {\m(exit|halt)\M} $script
    }

    # Scripts do their sums at the end, with programs and files that they do not get. That spoils no simulation.
    proc evaluate {script} {
        variable has_read 0
        if {[catch {uplevel #0 $script} message details] == 1} {
            variable is_halted [is_final $script]
            fail $message [dict get $details -errorinfo] [expr {$is_halted || $has_read}]
        }
    }

    proc run {} {
        if {$::ns2::has_begun} {
            return [refuse "a second `run`"]
        }
        record_settings
        variable has_begun 1
        set limit [expr {$::ns2::duration eq "" ? $::ns2::MAX_SECONDS : $::ns2::duration}]
        while {!$::ns2::is_halted && [llength $::ns2::agenda] > 0 && [lindex $::ns2::agenda 0 0] <= $limit} {
            lassign [take_next] time serial script ::ns2::event_place
            if {[info exists ::ns2::cancelled($serial)]} continue
            poll_until $time
            move_to $time
            evaluate $script
            record_settings
        }
        if {!$::ns2::is_halted && $::ns2::duration ne ""} {
            poll_until $limit
            move_to $limit
        } elseif {!$::ns2::is_halted} {
            end drained
            # What is read from here on is of the end, whenever that comes.
            variable instant [expr {$::ns2::MAX_SECONDS * 10 ** 12}]
        }
        end halted
    }
}

ns2::builtin Simulator NsObject
Simulator instproc init {args} {
    set ::ns2::simulator $self
    $self set nullAgent_ [new Agent/Null]
    foreach {option value} $args {
        $self [string trimleft $option -] $value
    }
}
Simulator proc instance {} {return $::ns2::simulator}
Simulator instproc now {} {format %.17g $::ns2::now}
Simulator instproc at {time args} {ns2::schedule $time [join $args]}
Simulator instproc at-now {args} {ns2::schedule $::ns2::now [join $args]}
Simulator instproc after {delay args} {ns2::schedule [expr {$::ns2::now + $delay}] [join $args]}
Simulator instproc cancel {event} {set ::ns2::cancelled($event) 1}
Simulator instproc halt {} {set ::ns2::is_halted 1; return}
Simulator instproc run {} {ns2::run}
Simulator instproc is-started {} {return $::ns2::has_begun}
Simulator instproc bw_parse {text} {ns2::converted rate $text}
Simulator instproc delay_parse {text} {ns2::converted time $text}
Simulator instproc multicast {state} {if {$state eq "on"} {ns2::refuse multicast}}
ns2::inert Simulator {
    use-scheduler color trace-annotate set-animation-rate duplex-link-op simplex-link-op flush-trace add-agent-trace
    monitor-agent-trace delete-agent-trace initial_node_pos nam-end-wireless puts-nam-config puts-nam-traceall snapshot
    set-address-format set-hieraddress expand-port-field-bits use-newtrace clearMemTrace
}

proc bw_parse {text} {ns2::converted rate $text}
proc time_parse {text} {ns2::converted time $text}
proc ns-version {} {return 2.35}
foreach command {remove-all-packet-headers add-packet-header remove-packet-header add-all-packet-headers} {
    proc $command args {}
}
unset command
