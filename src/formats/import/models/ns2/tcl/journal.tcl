# What Genesis is told of a script: a line for each record, with tabs between its fields. `journal.rs` reads them.

namespace eval ::ns2 {
    # The simulated time in seconds, as the script sees it, and in whole picoseconds.
    variable now 0
    variable instant 0
    # Where the event that is being evaluated was scheduled.
    variable event_place ""
    variable has_begun 0
    variable has_ended 0
    # Whether this event has read a counter.
    variable has_read 0
    variable guesses 0

    proc begin {channel limit finds_places values name arguments} {
        variable journal $channel
        variable duration $limit
        variable is_replay [expr {$values ne ""}]
        variable event_place $name
        array set ::ns2::answers $values
        set ::argv0 $name
        set ::argv $arguments
        set ::argc [llength $arguments]
        array set ::env {}
        expr {srand(1)}
        # Tcl takes long to find a line in a long file, so that is done only once something has to be shown there.
        if {!$finds_places} {
            proc place {} {return $::ns2::event_place}
        }
        proc note_method {command owner name} {note_users_method $command $owner $name}
    }

    proc record {args} {
        puts $::ns2::journal [string map {\t { } \n { } \r { } \x1f \t} [join $args \x1f]]
    }

    # The file and the line of the user's command that is being evaluated.
    proc place {} {
        for {set level [expr {[info frame] - 1}]} {$level > 0} {incr level -1} {
            set frame [info frame $level]
            if {[dict exists $frame file] && [info exists ::ns2::shown([dict get $frame file])]} {
                return $::ns2::shown([dict get $frame file]):[dict get $frame line]
            }
            if {![dict exists $frame proc]} continue
            set command [dict get $frame proc]
            if {$command eq "::ns2::evaluate"} break
            if {[info exists ::ns2::defined_at($command)] && [dict get $frame type] eq "proc"} {
                lassign $::ns2::defined_at($command) file line
                return $file:[expr {$line + [dict get $frame line] - 1}]
            }
        }
        return $::ns2::event_place
    }

    proc call {object method args} {
        record call $::ns2::instant $object [place] $method {*}$args
    }

    # Each text is recorded once for each place.
    proc once {kind place text} {
        if {[incr ::ns2::told($place,$text)] == 1} {
            record $kind $place $text
        }
    }

    proc refuse {what {place ""}} {
        once refuse [expr {$place eq "" ? [place] : $place}] $what
    }

    proc note {text} {
        once note "" $text
    }

    proc skip_program {command} {
        regexp {\S*} [string trim $command] program
        once program "" $program
    }

    # A counter's value now. The first evaluation gets rising numbers, so that no difference or ratio of them is zero.
    proc counter {object name} {
        variable has_read 1
        if {!$::ns2::is_replay} {
            record read $::ns2::instant $object [place] $name
            return [incr ::ns2::guesses]
        }
        if {![info exists ::ns2::answers($::ns2::instant,$object,$name)]} {
            error "$name was not recorded at this time, since the script reads it only for some values of other counters"
        }
        return $::ns2::answers($::ns2::instant,$object,$name)
    }

    # `how` is `halted`, `drained` or `unrun`.
    proc end {how} {
        if {!$::ns2::has_ended} {
            variable has_ended 1
            record_settings
            record end $::ns2::instant $how
        }
    }

    # An error that leaves the simulation as it was is only a `slip`.
    proc fail {message trace {is_slip 0}} {
        set place $::ns2::event_place
        if {[regexp {\(file "([^\n]*)" line (\d+)\)} $trace -> file line]} {
            foreach {path name} [array get ::ns2::shown] {
                if {[file tail $path] eq [file tail $file]} {set place $name:$line}
            }
        }
        if {[regexp {\(procedure "([^\n:]*)" line (\d+)\)} $trace -> procedure line] && [info procs ::$procedure] ne ""} {
            append message " (at line $line of $procedure)"
        }
        if {$is_slip || $::ns2::has_ended} {
            once slip $place $message
        } else {
            record error $place $message
            leave
        }
    }
}

proc exit {{status 0}} {
    ns2::end [expr {$::ns2::has_begun ? "halted" : "unrun"}]
    ns2::leave
}

proc exec {args} {ns2::skip_program [lindex [lsearch -all -inline -not $args -*] 0]}
proc pwd {} {return .}
proc pid {args} {return 1}
