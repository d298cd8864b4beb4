# The only part that is trusted. It evaluates the stand-in and the user's script in a safe interpreter, which has no
# files, programs or sockets but what the commands here give it.

set rest [lassign $argv work script name folder duration finds_places count]
# The name and the path of each trace that the run has written.
set traces [lrange $rest 0 $count-1]
set arguments [lrange $rest $count end]
set written [file join $work written]
# A script that opens a file in a loop must not fill the disk with them.
set MAX_FILES 1000
set MAX_NAME_BYTES 200

# With every symbolic link followed, the last one too.
proc resolved {path} {
    file dirname [file normalize [file join $path x]]
}
set folder [resolved $folder]

# The path from the script's folder, or an error if it leads elsewhere.
proc within_folder {path verb} {
    if {[string index $path 0] ne "~"} {
        set inner [file split [resolved [file join $::folder $path]]]
        set outer [file split $::folder]
        if {[lrange $inner 0 [llength $outer]-1] eq $outer} {
            return [lrange $inner [llength $outer] end]
        }
    }
    error "a script may not $verb \"$path\", which is outside its folder"
}

# A results folder has no folders within it.
proc result_name {path} {
    set name [string trimleft [join [within_folder $path write] -] .~]
    if {$name eq "" || [string length [encoding convertto utf-8 $name]] > $::MAX_NAME_BYTES} {
        error "\"$path\" cannot be the name of a result"
    }
    return $name
}

# Where a file is to be read from: a trace, one that the script has written, or one beside it. Empty if there is none.
proc readable {path} {
    set beside [file join $::folder {*}[lmap part [within_folder $path read] {string cat ./ $part}]]
    set candidates [list $beside]
    if {![catch {result_name $path} name]} {
        set candidates [linsert $candidates 0 [file join $::written $name]]
        if {[dict exists $::traces $name]} {
            set candidates [linsert $candidates 0 [dict get $::traces $name]]
        }
    }
    foreach candidate $candidates {
        if {![catch {file type $candidate} type] && $type eq "file"} {
            return $candidate
        }
    }
}

proc existing {path} {
    set found [readable $path]
    if {$found eq ""} {
        error "there is no file \"$path\" in the script's folder"
    }
    return $found
}

proc guarded_open {path {access r} args} {
    set name ""
    if {[string index $path 0] eq "|"} {
        guest eval [list ns2::skip_program [string range $path 1 end]]
        set path /dev/null
    }
    if {$path eq "/dev/null"} {
        set channel [open $path r+]
    } elseif {$access in {r rb RDONLY}} {
        set channel [open [existing $path] r]
    } else {
        set name [result_name $path]
        set ::names($name) 1
        if {[array size ::names] > $::MAX_FILES} {
            error "a script may write at most $::MAX_FILES files"
        }
        set channel [open [file join $::written $name] $access]
    }
    interp transfer {} $channel guest
    guest eval [list set ::ns2::file_of($channel) $name]
    return $channel
}

proc guarded_source {args} {
    set path [existing [lindex $args end]]
    guest eval [list set ::ns2::shown([file normalize $path]) [lindex $args end]]
    guest invokehidden source $path
}

proc guarded_file {command args} {
    if {[lsearch -glob $args ~*] >= 0} {
        error "a script may not look into a home folder"
    }
    switch -- $command {
        dirname - extension - join - pathtype - rootname - separator - split - tail { file $command {*}$args }
        normalize - nativename { lindex $args 0 }
        exists - isfile - readable { expr {![catch {existing [lindex $args 0]}]} }
        size { file size [existing [lindex $args 0]] }
        isdirectory - executable { return 0 }
        mkdir - delete { return }
        default { error "a script may not use `file $command`" }
    }
}

# The clock stands still, so that one script always gives the same run.
proc guarded_clock {command args} {
    switch -- $command {
        seconds - milliseconds - microseconds - clicks { return 0 }
        format { return 00:00:00 }
        default { error "a script may not use `clock $command`" }
    }
}

proc forbidden {command args} {
    error "a script may not use `$command`"
}

proc contents {path} {
    set channel [open $path]
    try { read $channel } finally { close $channel }
}

# ns-2 prints numbers to this many digits.
set tcl_precision 17
interp create -safe guest
foreach command {open source file clock} {
    guest alias $command guarded_$command
}
foreach command {cd glob load socket} {
    guest alias $command forbidden $command
}
guest alias ::ns2::leave exit
guest expose fconfigure
foreach channel {stdin stdout stderr} {
    interp share {} $channel guest
}
set journal [open [file join $work journal] w]
interp transfer {} $journal guest

guest eval [contents [file join $work stand_in.tcl]]
guest eval [list set ::ns2::shown([file normalize $script]) $name]
guest eval [list ns2::begin $journal $duration $finds_places [contents [file join $work answers]] $name $arguments]
if {[catch {guest invokehidden -global source $script} message details] == 1} {
    guest eval [list ns2::fail $message [dict get $details -errorinfo]]
}
guest eval exit
