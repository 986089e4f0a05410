"""One history, written as each tracker exports it, in each language."""

import csv
import io
import json
from dataclasses import dataclass
from datetime import datetime

from babel.dates import format_datetime


@dataclass(frozen=True)
class Story:
    number: int
    title: str
    outcome: int
    """Its place in a shape's `states`: new, in progress, reopened, fixed, duplicate, declined."""
    assignee: str | None
    created: datetime
    changed: datetime

    @property
    def state(self):
        return ("open", "open", "open", "fixed", "closed", "closed")[self.outcome]


@dataclass(frozen=True)
class Shape:
    format: str
    header: str
    cells: str
    states: str
    """Six of status/resolution."""
    times: str = "yyyy-MM-dd HH:mm"
    locale: str = "en"
    nobody: str = ""
    separator: str = ","
    encoding: str = "utf-8"

    def write(self, history):
        header = self.header.split(",")
        rows = [self._row(story) for story in history]
        if "JSON" in self.format:
            items = [dict(zip(header, row, strict=True)) for row in rows]
            return json.dumps([{key: text or None for key, text in each.items()} for each in items])
        out = io.StringIO()
        csv.writer(out, delimiter=self.separator).writerows([header, *rows])
        return out.getvalue().encode(self.encoding)

    def _row(self, story):
        status, _, resolution = self.states.split(",")[story.outcome].partition("/")
        created, changed = (
            format_datetime(moment, self.times, locale=self.locale)
            for moment in (story.created, story.changed)
        )
        values = {
            "id": str(story.number),
            "title": story.title,
            "status": status,
            "resolution": resolution,
            "assignee": story.assignee or self.nobody,
            "created": created,
            "changed": changed,
            "closed": changed if story.state != "open" else "",
            "once_closed": changed if story.outcome >= 2 else "",
            "fixed": changed if story.state == "fixed" else "",
            "given_up": changed if story.state == "closed" else "",
            "is_closed": str(story.state != "open").lower(),
        }
        return [values.get(cell, cell) for cell in self.cells.split(",")]


def _jira(locale, header, states, nobody, times="dd/MMM/yy h:mm a"):
    cells = "title,id,status,lead,resolution,assignee,created,changed,closed"
    return Shape("Jira CSV", header, cells, states, times, locale, nobody)


def _mantis(locale, header, states):
    cells = "id,assignee,always,Menu,created,changed,title,status,resolution"
    return Shape("MantisBT CSV", header, cells, states, locale=locale, encoding="utf-8-sig")


def _redmine(locale, header, states, times, encoding="iso-8859-1"):
    cells = "id,Bug,status,title,assignee,changed,40,created,once_closed"
    return Shape("Redmine CSV", header, cells, states, times, locale, "", ";", encoding)


ISO = "yyyy-MM-dd'T'HH:mm:ss'Z'"
SHAPES = {
    "jira-en": _jira(
        "en",
        "Summary,Issue key,Status,Project lead,Resolution,Assignee,Created,Updated,Resolved",
        "To Do/Unresolved,In Progress,Reopened/Fixed,Done/Done,Closed/Duplicate,Won't Do/Done",
        "Unassigned",
    ),
    "jira-es": _jira(
        "es",
        "Resumen,Clave de incidencia,Estado,Responsable del proyecto,Resolución,Responsable,"
        "Creada,Actualizada,Resuelta",
        "Abierta/Sin resolver,En curso,Reabierta/Listo,Finalizada/Listo,Cerrada/Duplicada,"
        "Cerrada/No se hará",
        "Sin asignar",
    ),
    "jira-pt": _jira(
        "pt",
        "Resumo,Chave da item,Status,Líder do projeto,Resolução,Responsável,Criado,Atualizado(a),"
        "Resolvido",
        "Aberto/Não resolvido,Em andamento,Reaberto,Concluído/Concluído,Fechado/Duplicado,"
        "Fechado/Não será corrigido",
        "Não atribuído",
    ),
    "jira-fr": _jira(
        "fr",
        "Résumé,Clé de ticket,État,Chef de projet,Résolution,Responsable,Création,Mise à jour,"
        "Résolue",
        "À faire/Non résolu,En cours,Rouvert,Terminé(e)/Terminé,Fermée/Doublon,"
        "Fermée/Ne sera pas corrigé",
        "Non attribuée",
    ),
    "jira-de": _jira(
        "de",
        "Zusammenfassung,Vorgangsschlüssel,Status,Projektleiter,Lösung,Bearbeiter,Erstellt,"
        "Aktualisiert,Erledigt",
        "Offen/Nicht erledigt,In Arbeit,Erneut geöffnet,Erledigt/Erledigt,Geschlossen/Duplikat,"
        "Fertig/Wird nicht behoben",
        "Nicht zugewiesen",
        "dd/MMM/yy HH:mm",
    ),
    "jira-ru": _jira(
        "ru",
        "Тема,Ключ задачи,Статус,Руководитель проекта,Решение,Исполнитель,Создано,Обновлено,"
        "Дата решения",
        "Сделать/Не решён,В работе,Переоткрыт,Готово/Готово,Закрыт/Дубликат,"
        "Закрыт/Не будет исправлено",
        "Не назначено",
    ),
    "bugzilla": Shape(
        "Bugzilla CSV",
        "Bug ID,Product,Assignee,Status,Resolution,Summary,Changed,Opened",
        "id,Till,assignee,status,resolution,title,changed,created",
        "UNCONFIRMED/ ---,IN_PROGRESS/ ---,REOPENED/ ---,VERIFIED/FIXED,RESOLVED/DUPLICATE,"
        "CLOSED/WONTFIX",
    ),
    "bugzilla-data-set": Shape(
        "CSV",
        "Summary,Issue id,Status,Resolution,Assignee,Created,Resolved",
        "title,id,status,resolution,assignee,created,changed",
        "NEW,ASSIGNED,REOPENED,RESOLVED/FIXED,RESOLVED/DUPLICATE,RESOLVED/INCOMPLETE",
    ),
    "github": Shape(
        "GitHub CLI JSON",
        "number,title,state,stateReason,assignees,createdAt,closedAt",
        "id,title,status,resolution,assignee,created,once_closed",
        "OPEN,OPEN,OPEN/REOPENED,CLOSED/COMPLETED,CLOSED/DUPLICATE,CLOSED/NOT_PLANNED",
        ISO,
    ),
    "gitlab": Shape(
        "GitLab CSV",
        "Title,Issue ID,State,Assignee Username,Created At (UTC),Closed At (UTC),Labels",
        "title,id,status,assignee,created,once_closed,resolution",
        "Open,Open/doing,Open,Closed/bug,Closed/duplicate,Closed/wontfix",
    ),
    "linear": Shape(
        "Linear CSV",
        "ID,Title,Status,Assignee,Created,Updated,Completed,Canceled",
        "id,title,status,assignee,created,changed,fixed,given_up",
        "Triage,In Review,Todo,Done,Duplicate,Canceled",
        "EEE MMM dd yyyy HH:mm:ss 'GMT+0000 (GMT)'",
    ),
    "azure-agile": Shape(
        "Azure DevOps CSV",
        "ID,Work Item Type,Title,Assigned To,State,Reason,Created Date,Changed Date,Closed Date",
        "id,Bug,title,assignee,status,resolution,created,changed,closed",
        "New/New,Active/Approved,Active/Regression,Closed/Fixed and verified,Closed/Duplicate,"
        "Resolved/As Designed",
        "M/d/yyyy h:mm:ss a",
    ),
    "azure-de": Shape(
        "Azure DevOps CSV",
        "ID,Arbeitselementtyp,Titel,Zugewiesen zu,Zustand,Erstellungsdatum,Änderungsdatum",
        "id,Fehler,title,assignee,status,created,changed",
        "Neu,Aktiv,Genehmigt,Fertig,Entfernt,Entfernt",
        "dd.MM.yyyy HH:mm:ss",
    ),
    "mantis-en": _mantis(
        "en",
        "Id,Assigned To,Reproducibility,Category,Date Submitted,Updated,Summary,Status,Resolution",
        "new/open,assigned/open,feedback/reopened,resolved/fixed,closed/duplicate,"
        "closed/no change required",
    ),
    "mantis-es": _mantis(
        "es",
        "ID,Asignada a,Reproducibilidad,Categoría,Fecha de envío,Actualizada,Resumen,Estado,"
        "Resolución",
        "nueva/abierta,asignada/abierta,se necesitan más datos/reabierta,resuelta/corregida,"
        "cerrada/duplicada,cerrada/no se arreglará",
    ),
    "mantis-pt": _mantis(
        "pt",
        "Núm,Atribuído a,Reprodutibilidade,Categoria,Data de Envio,Atualizado,Resumo,Estado,"
        "Resolução",
        "novo/aberto,atribuído/aberto,retorno/reaberto,resolvido/corrigido,fechado/duplicado,"
        "fechado/não é um caso",
    ),
    "mantis-fr": _mantis(
        "fr",
        "Identifiant,Assigné à,Reproductibilité,Catégorie,Date de soumission,Mis à jour,Résumé,"
        "État,Résolution",
        "nouveau/ouvert,affecté/ouvert,commentaire/réouvert,résolu/résolu,fermé/doublon,"
        "fermé/pas un bogue",
    ),
    "mantis-de": _mantis(
        "de",
        "ID,Bearbeitung durch,Reproduzierbar,Kategorie,Meldungsdatum,Zuletzt aktualisiert,"
        "Zusammenfassung,Status,Lösung",
        "neu/offen,zugewiesen/offen,Rückmeldung/wiedereröffnet,erledigt/erledigt,"
        "geschlossen/doppelt,erledigt/keine Änderung notwendig",
    ),
    "mantis-ru": _mantis(
        "ru",
        "Номер,Ответственный,Воспроизводимость,Категория,Создан,Изменен,Сводка,Состояние,Решение",
        "новая/открыта,назначена/открыта,обратная связь/переоткрыта,решена/решена,закрыта/повтор,"
        "закрыта/изменения не нужны",
    ),
    "redmine-en": _redmine(
        "en",
        "#,Tracker,Status,Subject,Assignee,Updated,% Done,Created,Closed",
        "New,In Progress,Feedback,Closed,Rejected,Rejected",
        "MM/dd/yyyy hh:mm a",
    ),
    "redmine-es": _redmine(
        "es",
        "#,Tipo,Estado,Asunto,Asignado a,Actualizado,% Realizado,Creado,Cerrada",
        "Nueva,En curso,Comentarios,Cerrada,Rechazada,Rechazada",
        "yyyy-MM-dd HH:mm",
    ),
    "redmine-pt": _redmine(
        "pt",
        "#,Tipo,Situação,Título,Atribuído para,Alterado em,% Terminado,Criado em,Concluído",
        "Nova,Em andamento,Feedback,Fechada,Rejeitada,Rejeitada",
        "dd/MM/yyyy HH:mm 'h'",
    ),
    "redmine-fr": _redmine(
        "fr",
        "#,Tracker,Statut,Sujet,Assigné à,Mis-à-jour,% réalisé,Créé,Fermé",
        "Nouveau,En cours,Commentaire,Résolu,Rejeté,Rejeté",
        "dd/MM/yyyy HH:mm",
    ),
    "redmine-de": _redmine(
        "de",
        "#,Tracker,Status,Thema,Zugewiesen an,Aktualisiert,% erledigt,Angelegt,Geschlossen am",
        "Neu,In Bearbeitung,Feedback,Erledigt,Abgewiesen,Abgewiesen",
        "dd.MM.yyyy HH:mm",
    ),
    "redmine-ru": _redmine(
        "ru",
        "#,Трекер,Статус,Тема,Назначена,Обновлено,Готовность,Создано,Закрыта",
        "Новая,В работе,Нужен отклик,Решена,Отклонена,Отклонена",
        "dd.MM.yyyy HH:mm",
        "utf-8",
    ),
    "youtrack-en": Shape(
        "YouTrack CSV",
        "Issue Id,Summary,Created,Updated,Resolved,State,Assignee,Subsystem",
        "id,title,created,changed,closed,status,assignee,No Subsystem",
        "Submitted,To be discussed,Reopened,Verified,Duplicate,Incomplete",
        "EEEE, MMMM d, yyyy h:mm:ss a 'UTC'",
        nobody="Unassigned",
    ),
    "youtrack-ru": Shape(
        "CSV",
        "ID задачи,Заголовок,Создана,Обновлена,Завершена,Состояние,Исполнитель",
        "id,title,created,changed,closed,status,assignee",
        "Зарегистрирована,В обработке,Открыта повторно,Исправлена,Дубликат,Устарела",
        "EEEE, d MMMM yyyy 'г.' H:mm:ss",
        "ru",
        "Не назначена",
    ),
    "trac-report": Shape(
        "Trac CSV",
        "id,summary,status,owner,resolution,time,changetime",
        "id,title,status,assignee,resolution,created,changed",
        "new,accepted,reopened,closed/fixed,closed/duplicate,closed/worksforme",
        "MMM d, yyyy, h:mm:ss a",
        nobody="somebody",
    ),
    "trac-query-pt": Shape(
        "Trac CSV",
        "id,Summary,Status,Owner,Milestone,Resolution,Created,Modified",
        "id,title,status,assignee,,resolution,created,changed",
        "new,assigned,reopened,closed/fixed,closed/duplicate,closed/wontfix",
        "d 'de' MMM 'de' yyyy HH:mm:ss",
        "pt",
    ),
    "shortcut": Shape(
        "Shortcut CSV",
        "id,name,requester,owners,is_completed,created_at,updated_at,completed_at,state",
        "id,title,lead,assignee,is_closed,created,changed,closed,status",
        "Unscheduled,Ready for Deploy,With the testers,Completed,Duplicate,Won't Do",
        "yyyy/MM/dd HH:mm:ss",
    ),
}
