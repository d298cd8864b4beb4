# The variables of ns-2's classes. Each has a role:
#
# - A `setting` is recorded for Genesis to follow.
# - A `fixed` one is refused unless it has ns-2's default.
# - A `counter` is answered from the run, and may be reset. A `state` is too, but may not be set.
# - A `hidden` one cannot be read.
# - A `synonym` stands for another, and a `computed` one has a method of its name.
# - Any other changes nothing that is simulated.

namespace eval ::ns2 {
    # The objects whose settings may have changed since they were last recorded.
    variable touched {}

    # Declares one of ns-2's classes. Settings and fixed variables have defaults, which also show their types.
    proc builtin {class parent args} {
        otcl::make_class $class $parent
        set ::ns2::declared($class) {}
        foreach {role entries} $args {
            if {$role eq "synonym"} {
                dict set ::ns2::declared($class) [lindex $entries 0] [list $role name [lindex $entries 1]]
                continue
            }
            if {$role ni {setting fixed plain}} {
                set entries [concat {*}[lmap name $entries {list $name 0}]]
            }
            foreach {name default} $entries {
                set type [type_of $name $default]
                dict set ::ns2::declared($class) $name [list $role $type [converted $type $default]]
            }
        }
        set inherited [expr {[info exists ::ns2::roles($parent)] ? $::ns2::roles($parent) : ""}]
        set ::ns2::roles($class) [dict merge $inherited $::ns2::declared($class)]
        set settings [dict filter $::ns2::roles($class) value setting*]
        set ::ns2::usual($class) [dict map {name entry} $settings {lindex $entry 2}]
    }

    proc type_of {name default} {
        switch -regexp -- $default {
            {^(true|false)$} { return flag }
            {^[0-9.]+[kM]b$} { return rate }
            {^[0-9.]+[mu]?s$} { return time }
            default { return number }
        }
    }

    # In ns-2 only the letter after a number counts, and a final B means bytes.
    proc converted {type text} {
        if {$type ne "flag" && [regexp {^-?([1-9]\d*|0)(\.\d*)?(e[-+]?\d+)?$} $text]} {
            return $text
        }
        if {$type eq "flag" || [string is boolean -strict $text]} {
            return [regexp {^[1-9tTyY]|^[oO][nN]} $text]
        }
        if {[string match -nocase 0x* $text] && [string is entier $text]} {
            return [expr {$text}]
        }
        if {[scan $text %f%s number unit] < 1} {
            error "\"$text\" is not a number"
        }
        append unit ""
        set scales [switch $type {
            rate { list k 1e3 K 1e3 m 1e6 M 1e6 g 1e9 G 1e9 t 1e12 T 1e12 }
            time { list m 1e-3 u 1e-6 n 1e-9 p 1e-12 }
        }]
        if {[dict exists $scales [string index $unit 0]]} {
            set number [expr {$number * [dict get $scales [string index $unit 0]]}]
            set unit [string range $unit 1 end]
        }
        format %.17g [expr {$type eq "rate" && [string index $unit 0] eq "B" ? 8 * $number : $number}]
    }

    # The nearest of ns-2's classes that a class descends from, if any.
    proc base_of {class} {
        if {[info exists ::ns2::roles($class)]} {return $class}
        foreach ancestor [otcl::lineage $class] {
            if {[info exists ::ns2::roles($ancestor)]} {return $ancestor}
        }
    }

    # What the script has made of a class's defaults.
    proc changed_defaults {class} {
        if {![info exists ::ns2::changed($class)]} {
            set values {}
            foreach ancestor [lreverse [otcl::lineage $class]] {
                if {[info exists ::ns2::declared($ancestor)]} {
                    set values [dict remove $values {*}[dict keys $::ns2::declared($ancestor)]]
                }
                if {[info exists ::ns2::class_values($ancestor)]} {
                    set values [dict merge $values $::ns2::class_values($ancestor)]
                }
            }
            set ::ns2::changed($class) $values
        }
        return $::ns2::changed($class)
    }

    proc role {base name} {
        variable roles
        if {[dict exists $roles($base) $name]} {dict get $roles($base) $name}
    }

    # Sets variables that have no role, which is much quicker than by a method.
    proc store {object args} {
        foreach {name value} $args {
            set ::variables::${object}::$name $value
        }
    }

    proc note_object {object class} {
        set base [set ::ns2::base($object) [base_of $class]]
        if {$base eq ""} return
        if {$base eq "Unsupported"} {
            return [refuse $class]
        }
        set ::ns2::born($object) [place]
        record object $object $base $::ns2::born($object)
        dict for {name entry} [changed_defaults $class] {
            lassign $entry value ::ns2::set_at($object,$name)
            if {[lindex [role $base $name] 0] in {setting fixed plain}} {
                set ::variables::${object}::$name [converted [lindex [role $base $name] 1] $value]
            }
        }
        dict set ::ns2::touched $object 1
    }

    # ns-2 would call these as packets arrive, and by then the script has been evaluated.
    proc note_users_method {command owner name} {
        if {[regexp {^(.*):(\d+)$} [place] -> file line]} {
            set ::ns2::defined_at($command) [list $file $line]
        }
        set class [expr {[otcl::is_class $owner] ? $owner : $::otcl::class_of($owner)}]
        if {$name in {done done_data recv process_data} && [string match A* [base_of $class]]} {
            refuse "the callback `$name`"
        }
    }

    proc record_settings {} {
        foreach object [dict keys $::ns2::touched] {
            set base $::ns2::base($object)
            set values $::ns2::usual($base)
            set roles $::ns2::roles($base)
            foreach variable [info vars ::variables::${object}::*] {
                set name [namespace tail $variable]
                if {![dict exists $roles $name]} continue
                lassign [dict get $roles $name] role type default
                if {$role ni {setting fixed} || ![info exists $variable]} continue
                set value [converted $type [set $variable]]
                if {$role eq "setting"} {
                    dict set values $name $value
                } elseif {$value != $default} {
                    set is_placed [info exists ::ns2::set_at($object,$name)]
                    refuse "$name $value in $base" [expr {$is_placed ? $::ns2::set_at($object,$name) : $::ns2::born($object)}]
                }
            }
            if {$values ne "" && (![info exists ::ns2::recorded($object)] || $::ns2::recorded($object) ne $values)} {
                record set $::ns2::instant $object $::ns2::event_place {*}[set ::ns2::recorded($object) $values]
            }
        }
        variable touched {}
    }

    # A class that is not declared is one of ns-2's that Genesis lacks. Only to make one of its objects is refused.
    proc require_class {class} {
        if {![otcl::is_class $class]} {
            otcl::make_class $class Unsupported
        }
    }

    # Takes the place of what is refused, so that the rest of the script can be looked through. Its name is also a number.
    variable nothing [otcl::make 1.0 Unsupported]
}

ns2::builtin Unsupported Object
Unsupported instproc unknown {args} {return $::ns2::nothing}
Unsupported instproc set {name args} {
    if {[catch {$self next $name {*}$args} value]} {return $::ns2::nothing}
    return $value
}

proc unknown {command args} {
    if {![regexp {^[A-Z][\w/.-]*$} $command] || [lindex $args 0] ni {set instproc proc info superclass}} {
        error "invalid command name \"$command\""
    }
    ns2::require_class $command
    tailcall $command {*}$args
}

Class instproc set {name args} {
    set base [ns2::base_of $self]
    if {[llength $args] > 0 && $base ne ""} {
        dict set ::ns2::class_values($self) $name [list [lindex $args 0] [ns2::place]]
        array unset ::ns2::changed
    } elseif {$base ne "" && ![info exists ::variables::${self}::$name]} {
        set changed [ns2::changed_defaults $self]
        if {[dict exists $changed $name]} {return [lindex [dict get $changed $name] 0]}
        return [lindex [ns2::role $base $name] 2]
    }
    $self next $name {*}$args
}

ns2::builtin NsObject Object

NsObject instproc unknown {name args} {
    ns2::refuse "`$name` of $::ns2::base($self)"
    return $::ns2::nothing
}

NsObject instproc set {name args} {
    lassign [ns2::role $::ns2::base($self) $name] role type default
    upvar #0 ::variables::${self}::$name value
    switch -- $role {
        counter - state - hidden { return [$self counter $role $name {*}$args] }
        computed { return [$self $name {*}$args] }
        synonym { return [$self set $default {*}$args] }
    }
    if {[llength $args] == 0} {
        if {[info exists value]} {return $value}
        if {$role ne ""} {return $default}
        return [$self unknown "set $name"]
    }
    if {$role ne "setting" && $role ne "fixed"} {
        return [set value [lindex $args 0]]
    }
    if {$role eq "fixed"} {
        set ::ns2::set_at($self,$name) [ns2::place]
    }
    dict set ::ns2::touched $self 1
    set value [ns2::converted $type [lindex $args 0]]
}

NsObject instproc counter {role name args} {
    upvar #0 ::ns2::offsets($self,$name) offset
    if {[llength $args] == 0} {
        if {$role eq "hidden"} {
            ns2::refuse "reading $name of $::ns2::base($self)"
            return 1
        }
        set value [ns2::counter $self $name]
        if {[info exists offset]} {set value [expr {$value - $offset}]}
        return $value
    }
    # ns-2 resets its objects when the run begins.
    if {$::ns2::has_begun && $role eq "counter"} {
        set offset [expr {[ns2::counter $self $name] - [lindex $args 0]}]
    } elseif {$::ns2::has_begun} {
        ns2::refuse "setting $name of $::ns2::base($self) during the run"
    }
    lindex $args 0
}

NsObject instproc instvar {args} {
    foreach names $args {
        set name [lindex $names 0]
        if {[ns2::role $::ns2::base($self) $name] ne ""} {
            set ::variables::${self}::$name [$self set $name]
        }
        uplevel 1 [list namespace upvar ::variables::$self $name [lindex $names end]]
    }
    dict set ::ns2::touched $self 1
}

namespace eval ::ns2 {
    # Methods that change nothing that is simulated, most of them for the animator.
    proc inert {class names} {
        foreach name $names {
            $class instproc $name args {}
        }
    }

    # Methods whose calls Genesis follows.
    proc recorded {class names} {
        foreach name $names {
            $class instproc $name args "ns2::call \$self $name {*}\$args"
        }
    }
}
