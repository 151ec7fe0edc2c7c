"""The Ukrainian for each phrase of a `Reason`."""

_WORDS = {
    "camera": "камера",
    "count_point": "лічильний пункт",
    "crossing": "переїзд",
    "interlocking": "централізація",
    "monitor": "монітор",
    "point": "стрілка",
    "route": "маршрут",
    "section": "секція",
    "signal": "світлофор",
    "train": "поїзд",
    "world": "симуляція",
    "normal": "плюсовому",
    "reverse": "мінусовому",
    "local": "місцеве",
    "remote": "диспетчерське",
    "the site": "Об’єкт",
    "train route": "поїзного маршруту",
    "shunt route": "маневрового маршруту",
}

_INTERLOCKING = {
    "section {} is occupied": "секція {} зайнята",
    "section {} is not known to be clear": "немає підтвердження, що секція {} вільна",
    "section {} is not locked": "секцію {} не замкнено",
    "section {} is locked since a restart, and needs emergency release": (
        "секція {} замкнена після перезапуску; потрібне штучне розмикання"
    ),
    "section {} is not clear; route {} needs emergency release": (
        "секція {} не вільна; маршрут {} потребує штучного розмикання"
    ),
    "no section of {} is left locked": "централізація {} не має секцій, що лишилися замкненими",
    "hostile route {} holds section {}": "ворожий маршрут {} утримує секцію {}",
    "hostile route {} holds point {} {}": "ворожий маршрут {} утримує стрілку {} у {} положенні",
    "no route of {} starts at signal {}": "централізація {} не має маршрутів від світлофора {}",
    "there is no route from {} to {}": "немає маршруту від {} до {}",
    "there is no {} from {} to {}": "немає {} від {} до {}",
    "{}; from there they lead to {}": "{}; звідти маршрути ведуть до {}",
    "no route from {} to {} runs over {}": "жоден маршрут від {} до {} не проходить через {}",
    "no route is set from signal {}": "від світлофора {} маршрут не задано",
    "route {} is set, and is not along the main track": "задано маршрут {}, і він не по головній колії",
    "route {} is under emergency release": "триває штучне розмикання маршруту {}",
    "a train has entered route {}, and it is not yet released": (
        "поїзд вступив на маршрут {}, і той ще не розімкнувся"
    ),
    "a train has entered route {}; what it leaves locked needs emergency release": (
        "поїзд вступив на маршрут {}; те, що лишиться замкненим, потребує штучного розмикання"
    ),
    "point {} has been trailed": "стрілку {} розрізано",
    "point {} is locked by the operator": "стрілку {} замкнено оператором",
    "point {} is locked in route {}": "стрілку {} замкнено в маршруті {}",
    "point {} is locked since a restart, and needs emergency release": (
        "стрілка {} замкнена після перезапуску; потрібне штучне розмикання"
    ),
    "point {} cannot move: {}": "стрілку {} не можна перевести: {}",
    "point {} is not detected {}": "стрілка {} не має контролю в {} положенні",
    "signal {} shows a call-on": "на світлофорі {} горить запрошувальний сигнал",
    "signal {} shows no call-on": "на світлофорі {} запрошувальний сигнал не горить",
    "shunting signal {} has no call-on": "маневровий світлофор {} не має запрошувального сигналу",
    "signal {} has no train route along a main track": (
        "світлофор {} не має поїзного маршруту по головній колії"
    ),
    "no code comes from signal {}": "від світлофора {} не надходить код",
    "crossing {} is obstructed, or does not report": "переїзд {} загороджено, або від нього немає даних",
    "{} is under {} control, and this command is {}": "{}: увімкнено {} керування, а команду подано через {}",
}

_LINES = {
    "the key token of line {} is out": "ключ-жезл перегону {} вилучено",
    "the direction of line {} is set the other way": "на перегоні {} встановлено зустрічний напрямок",
    "the direction of line {} is not known since a restart": (
        "напрямок на перегоні {} невідомий після перезапуску"
    ),
    "line {} has no block, and so no direction": "перегін {} не має автоблокування, а отже й напрямку",
    "departure {} onto line {} is set": "задано маршрут відправлення {} на перегін {}",
    "line {} is not clear: {}": "перегін {} не вільний: {}",
    "line {} has only just cleared": "перегін {} щойно звільнився",
    "say which 'line': {}": "вкажіть перегін ('line'): {}",
    "no line adjoins {}": "до {} не прилягає жоден перегін",
    "{} has no line '{}'; its lines are {}": "{} не має перегону '{}'; є такі: {}",
}

_OTHER_DEVICES = {
    "crossing {} has no barriers to hold": "переїзд {} не має шлагбаумів, які можна утримати",
    "the evaluator's processors disagree; restart it first": (
        "процесори обчислювача розходяться; спершу перезапустіть його"
    ),
    "the link to count point {} is down": "немає зв’язку з лічильним пунктом {}",
    "a zone needs at least 3 corners, not {}; {}": "зона повинна мати щонайменше 3 кути, а не {}; {}",
    "'{}' is not a corner of a zone; {}": "'{}' не є кутом зони; {}",
    'write it as "x,y x,y x,y ..." in pixels from the top left corner': (
        'запишіть її як "x,y x,y x,y ..." у пікселях від лівого верхнього кута'
    ),
    "the edges of the zone '{}' cross; list its corners in order around it": (
        "сторони зони '{}' перетинаються; вкажіть кути по черзі вздовж контуру"
    ),
    "the zone '{}' has no area: its corners lie on one line": (
        "зона '{}' не має площі: її кути лежать на одній прямій"
    ),
    "most of the zone '{}' lies outside the picture, which is {}x{}": (
        "більша частина зони '{}' лежить поза зображенням розміром {}x{}"
    ),
    "the zone '{}' covers only {} pixels; its corners are counted in pixels": (
        "площа зони '{}' замала, пікселів: {}; кути задають у пікселях"
    ),
    "the zone cannot be saved: {}": "зону не вдалося зберегти: {}",
}

_WORLD_AND_MONITOR = {
    "there is no train '{}' on the line": "на лінії немає поїзда '{}'",
    "there is no end '{}'{}": "немає такого кінця колії: '{}'{}",
    "there are already {} trains on the line": "на лінії вже {} поїздів",
    "{} '{}' has no such fault to clear": "{} '{}' не має такої несправності",
    "no alarm '{}' is active": "тривога '{}' не активна",
    "that is not shelved": "це не відкладено",
    "{} shelves are in use already": "відкладених тривог уже {}, більше не можна",
    "the site has no {} '{}'": "на об’єкті немає такого пристрою: {} '{}'",
    "a {} has no alarm '{}'": "{} не має тривоги '{}'",
    "the monitor's commands are acknowledge, shelve, unshelve and relearn": (
        "монітор має лише команди 'acknowledge', 'shelve', 'unshelve' та 'relearn'"
    ),
    "the monitor follows no trend of {} '{}'": "{} '{}': монітор не стежить за трендами цього пристрою",
}

_DELIVERY = {
    "there is no {} '{}'{}": "немає такого пристрою: {} '{}'{}",
    "a {} has no command '{}'{}": "{} не має команди '{}'{}",
    "a {} has no fault '{}'{}": "{} не має несправності '{}'{}",
    "the {} has no command '{}'{}": "{} не має команди '{}'{}",
    "; it belongs to: {}": "; її мають: {}",
    "'{}' is not possible here": "команда '{}' тут неможлива",
    "{} '{}' has nothing that '{}' could act on": "{} '{}' не має нічого, на що діяла б команда '{}'",
    "a retained command is not carried out": "команда, яку зберіг брокер, не виконується",
    "a retained command is refused": "команда, яку зберіг брокер, не виконується",
    "an old command is refused": "застаріла команда не виконується",
    "the command is too old: its time is more than {} s from now": (
        "команда застаріла: її час відрізняється від поточного більш ніж на {} с"
    ),
    "the command is too old: it was sent while the broker was away": (
        "команда застаріла: її надіслано, коли брокер був недоступний"
    ),
    "over the limit of {} commands a second": "перевищено межу: {} команд за секунду",
    "the device could not take the command, and has restarted": (
        "пристрій не зміг виконати команду й перезапустився"
    ),
}

_ARGUMENTS = {
    "{}": "помилка в даних: {}",
    "; '{}' looks the same, but differs in Latin and Cyrillic letters": (
        "; '{}' виглядає так само, але різниться латинськими й кириличними літерами"
    ),
    "; did you mean '{}'?": "; можливо, '{}'?",
    "; choose from {}": "; можна вибрати: {}",
    "unknown key '{}'{}": "невідомий ключ '{}'{}",
    "'{}' is given twice, once as '{}'": "'{}' вказано двічі, один раз як '{}'",
    "'{}' needs a single value": "для '{}' потрібне одне значення",
    "'{}' is missing": "не вказано '{}'",
    "'{}' is empty": "значення '{}' порожнє",
    "'{}' is longer than {} characters": "значення '{}' задовге; найбільше символів: {}",
    "'{}' holds a character that cannot be printed: {!r}": "'{}' містить недрукований символ: {!r}",
    "'{}' must be true or false, not '{}'": "'{}' має бути 'true' або 'false', а не '{}'",
    "'{}' cannot be '{}'{}": "'{}' не може бути '{}'{}",
    "'{}: {}' is ambiguous; write {} or {}": "запис '{}: {}' неоднозначний; напишіть {} або {}",
    "'{}' must be a number, not '{}'": "'{}' має бути числом, а не '{}'",
    "'{}' must be a number of a usual size, not '{}'": "'{}' має бути числом звичайної величини, а не '{}'",
    "'{}' must be a whole number, not '{}'": "'{}' має бути цілим числом, а не '{}'",
    "'{}' must be above {:g}, not {}": "'{}' має бути більше за {:g}, а не {}",
    "'{}' must be at least {:g}, not {}": "'{}' має бути щонайменше {:g}, а не {}",
    "'{}' must be at most {:g}, not {}": "'{}' має бути щонайбільше {:g}, а не {}",
    "'{}' is not a time; write it as 2026-01-15T08:00:00+02:00": (
        "'{}' не є часом; запишіть його як 2026-01-15T08:00:00+02:00"
    ),
}

_CONSOLE = {
    "a replay cannot give commands; go back to the live view": (
        "під час відтворення команди не подаються; поверніться до поточного стану"
    ),
    "{} '{}' is not emulated, and Railtwin never acts on real equipment": (
        "{} '{}' не емулюється, а справжнім обладнанням Railtwin ніколи не керує"
    ),
    "the console has lost the broker": "консоль втратила зв’язок із брокером",
    "{} '{}' gave no answer in {} s": "{} '{}' не відповідає вже {} с",
    "only an operator may do that": "це може зробити лише оператор",
    "too many {}; wait {} s": "забагато {}; зачекайте {} с",
    "requests": "запитів",
    "commands": "команд",
    "wrong passwords": "неправильних паролів",
    "several sites have a {} '{}'; name one with 'site'": "{} '{}' є на кількох об’єктах; вкажіть 'site'",
    "there are several sites; name one with 'site'": "об’єктів кілька; вкажіть 'site'",
    "there is no site '{}'{}": "немає об’єкта '{}'{}",
    "there is no crossing '{}'{}": "немає переїзду '{}'{}",
    "there is no incident '{}'; `railtwin incidents` lists them": "немає інциденту '{}'",
    "site '{}' is only in the store, so it can only be replayed": (
        "об’єкт '{}' є лише в сховищі, тож його можна тільки відтворювати"
    ),
    "the console was started without --store, so it has no history": (
        "консоль запущено без '--store', тому вона не має історії"
    ),
    "'{}' is outside the years that a record can have": "'{}' лежить поза роками, які може мати запис",
    "a timeline has to end after it starts, and within 24 hours": (
        "шкала часу має закінчуватися після початку й охоплювати не більше 24 годин"
    ),
    "a marked period has to end after it starts, and within 24 hours": (
        "період має закінчуватися після початку й тривати не більше 24 годин"
    ),
    "a title may have 500 characters, and its author's name 100": (
        "назва може мати до 500 символів, а ім’я автора — до 100"
    ),
    "name the crossing whose settings are to change": "вкажіть переїзд, налаштування якого треба змінити",
    "crossing '{}' has no approach sections with a length to change": (
        "переїзд '{}' не має ділянок наближення, довжину яких можна змінити"
    ),
    "the approach of crossing '{}' has to be over {:g} m": (
        "ділянка наближення переїзду '{}' має бути довшою за {:g} м"
    ),
}

UKRAINIAN = _WORDS | _INTERLOCKING | _LINES | _OTHER_DEVICES | _WORLD_AND_MONITOR | _DELIVERY | _ARGUMENTS
UKRAINIAN |= _CONSOLE
